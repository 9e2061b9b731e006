# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The module ``elb_canary``. The role calls it to begin a release, for each step, and after a failure.

A "release" moves the traffic of one forwarding policy from an old pool to a new pool, in steps.
The "route" is that policy with its load balancer, its listener and the two pools. A "split" is the pools' weights.
A "verdict" is the result of the user's checks on one host after a step.
After a failure, the action ``hand_back`` rolls the traffic back. An "abort" is a rollback that the user asks for.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.plan import Plan
from .._errors import ElbError, InvalidInput, as_sentence, raise_if_any
from .._problems import Code, Problem
from .._releases import preflight
from .._releases.canary import Canary
from .._releases.release import NO_CAUSE, Release, abort_command
from .._releases.route import PARTS, Route, RouteNotFound
from .._releases.split import ABORT, Split, percentages
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .jobs import Job, Module, Run

SECONDS_PER_DAY = 86400
FIELDS = (
    Field("action", choices=("begin", "step", "hand_back")),
    *(Field(part, bounds=(1, 255)) for part in PARTS),
    Field("pause_seconds", "int", bounds=(0, SECONDS_PER_DAY)),
    Field("allow_unmonitored", "bool"),
)
# The outcome of the user's checks on one host.
VERDICT = {
    "host": {"type": "str"},
    "round": {"type": "str"},
    "task": {"type": "str"},
    "cause": {"type": "str"},
    "passed": {"type": "bool", "default": False},
}
OPTIONS = {
    **argument_spec(FIELDS),
    "action": {"type": "str", "required": True},
    "pause_seconds": {"type": "int", "default": 60},
    "allow_unmonitored": {"type": "bool", "default": False},
    "steps": {"type": "raw", "default": [10, 50, 100]},
    "check_tasks": {"type": "str"},
    "begun_before": {"type": "list", "elements": "str"},
    "release": {"type": "dict"},
    "verdicts": {"type": "list", "elements": "dict", "options": VERDICT},
    "cause": {"type": "str"},
}


def _prepare(arguments: Mapping[str, Any], parser: OptionParser) -> Job:
    options = parser.fields(FIELDS, arguments)
    # An invalid action is missing from the options. Its error is raised together with the errors of "begin".
    action = options.get("action", "begin")
    if action == "begin":
        return _prepare_begin(arguments, options, parser)
    release = Release.from_option(arguments.get("release"))
    if action == "step":
        verdicts = arguments.get("verdicts") or ()
        return lambda run: _step(run, release, verdicts)
    cause = arguments.get("cause") or NO_CAUSE
    return lambda run: _roll_back(run, release, cause)


def _prepare_begin(arguments: Mapping[str, Any], options: Record, parser: OptionParser) -> Job:
    for part in PARTS:
        if arguments.get(part) is None:
            parser.errors.append(Problem(Code.MISSING_OPTION, part, "This option is required."))
    if not parser.dialect.has_advanced_forwarding:
        text = f"API version {parser.dialect.version} cannot show or change a policy's weights. Use v3."
        parser.errors.append(Problem(Code.UNSUPPORTED, "api_version", text))
    steps = percentages(arguments["steps"])
    raise_if_any(parser.errors)

    check_file = arguments.get("check_tasks") or ""
    controller_error = arguments.get("cause") or ""
    if steps == ABORT:
        # An abort runs no checks, and it must work whatever the controller has found.
        check_file = ""
        controller_error = ""
    names = {part: options[part] for part in PARTS}
    release = Release(names, steps, options["pause_seconds"], options["allow_unmonitored"], check_file)
    return lambda run: _begin(run, release, controller_error, arguments.get("begun_before") or ())


def _begin(run: Run, release: Release, controller_error: str, begun_before: Sequence[str]) -> Record:
    """Find the route and validate the release. This changes nothing in the cloud.

    ``controller_error`` is the action plugin's reason to refuse the release, or empty.
    ``begun_before`` has the keys of the releases that earlier batches of hosts have begun.
    """
    run.diff = _diff(plans=())
    message_ending = ""
    try:
        route = Route.find(run.catalog, release.route)
        live = route.split()
        _record_start(release, route, live)
        if live.has_begun and live.old_pool_id != live.new_pool_id and not release.is_abort:
            message_ending = (
                f" The weights stay at {release.weights_left}. To abort the release, run: {release.abort_command}"
            )
        if controller_error:
            raise InvalidInput(Problem(Code.LOCAL_FAILURE, "", controller_error))
        preflight.check(route, release)
        if not run.check_mode:
            _refuse_second_try(release, live, begun_before)
    except InvalidInput as error:
        if run.check_mode and isinstance(error, RouteNotFound) and not controller_error:
            run.catalog.warnings.append(_missing_route_warning(error))
            return _result(release, done=True)
        raise error.with_message(f"The canary is refused. {as_sentence(error)}{message_ending}") from None
    return _result(release, done=False)


def _record_start(release: Release, route: Route, live: Split) -> None:
    """Store in ``release`` what the later tasks need. ``first`` is the original weights."""
    release.route = route.references_for_later_tasks()
    release.first = route.as_options(live)
    release.weights_left = route.describe_weights(live)
    release.abort_command = abort_command(route.names, release.route)


def _refuse_second_try(release: Release, live: Split, begun_before: Sequence[str]) -> None:
    """Refuse a release that an earlier batch of hosts has begun, but has not brought to its last step."""
    # ``live.steps`` returns the steps that are still ahead.
    if release.key in begun_before and not release.is_abort and live.remaining_splits(release.steps):
        text = "An earlier batch of hosts has run this release, and the release failed or was aborted."
        raise InvalidInput(Problem(Code.CHECK_FAILED, "", text))


def _missing_route_warning(error: RouteNotFound) -> Problem:
    """Return one warning for all missing parts. It has the path of the first part."""
    first, *others = error.problems
    text = " ".join([first.text, *map(str, others), "The real run fails unless each missing resource exists by then."])
    return Problem(Code.REAL_RUN_WOULD_FAIL, first.path, text, tuple(sorted(error.ids)))


def _step(run: Run, release: Release, verdicts: Sequence[Record]) -> Record:
    try:
        if not run.check_mode:
            release.require_passed_checks(verdicts)
        with run.writer() as writer:
            canary = Canary(writer, release)
            split = canary.step()
    except ElbError as error:
        # The rollback that follows needs the release's latest state.
        raise error.with_message(str(error), release=dataclasses.asdict(release)) from None
    run.diff = _diff(canary.plans)
    if split is None:
        return _result(release, done=True)
    return _result(release, done=False, step={"percent": split.percent, "weights": release.watched})


def _roll_back(run: Run, release: Release, cause: str) -> Record:
    """Roll the traffic back to the old pool. ``cause`` says why the canary has failed."""
    try:
        with run.writer() as writer:
            canary = Canary(writer, release)
            outcome = canary.hand_back()
    except ElbError as error:
        raise error.with_message(
            release.failed_hand_back_message(cause, error), release=dataclasses.asdict(release)
        ) from None
    run.diff = _diff(canary.plans)
    return {**_result(release, done=True), "msg": f"The canary failed. {as_sentence(cause)} {outcome}"}


def _diff(plans: Sequence[Plan]) -> Record:
    if not plans:
        return {"before": {}, "after": {}}
    return {"before": plans[0].before, "after": plans[-1].after}


def _result(release: Release, done: bool, step: Record | None = None) -> Record:
    return {"release": dataclasses.asdict(release), "step": step, "done": done, "key": release.key}


CANARY = Module(OPTIONS, _prepare, writes=True)
