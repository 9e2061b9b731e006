# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The module ``elb_canary``."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from .._engine.plan import Plan
from .._errors import ElbError, InvalidInput, as_clause, raise_if_any
from .._releases import preflight
from .._releases.canary import Canary
from .._releases.release import Release, abort_command
from .._releases.route import PARTS, Route, RouteNotFound
from .._releases.split import ABORT, percentages
from .._schema.field import Field, Record
from .._schema.options import OptionParser, argument_spec
from .jobs import Job, Module, Run

A_DAY = 86400
FIELDS = (
    Field("action", choices=("begin", "step", "hand_back")),
    *(Field(part, bounds=(1, 255)) for part in PARTS),
    Field("pause_seconds", "int", bounds=(0, A_DAY)),
    Field("allow_unmonitored", "bool"),
)
VERDICT = {
    **{name: {"type": "str"} for name in ("host", "round", "task", "cause")},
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
    cause = arguments.get("cause") or ""
    if options.get("action", "begin") != "begin":
        release = Release.taken_over(arguments.get("release"))
        if options["action"] == "step":
            return lambda run: _step(run, release, arguments.get("verdicts") or ())
        return lambda run: _hand_back(run, release, cause or "no cause was given")
    parser.errors += [f"{part}: is required" for part in PARTS if arguments.get(part) is None]
    if not parser.dialect.has_advanced_forwarding:
        version = parser.dialect.version
        parser.errors.append(f"api_version: {version} can neither show nor change a policy's weights; use v3")
    steps = percentages(arguments["steps"])
    raise_if_any(parser.errors)
    names = {part: options[part] for part in PARTS}
    check_file = "" if steps == ABORT else arguments.get("check_tasks") or ""
    new = Release(names, steps, options["pause_seconds"], options["allow_unmonitored"], check_file)
    return lambda run: _begin(run, new, "" if steps == ABORT else cause, arguments.get("begun_before") or ())


def _begin(run: Run, release: Release, obstacle: str, begun_before: Sequence[str]) -> Record:
    run.diff = _diff(())
    note = ""
    try:
        route = Route.find(run.catalog, release.route)
        found = route.split()
        release.route, release.first = route.pinned(), route.listed(found)
        release.weights_left, release.abort_command = route.in_words(found), abort_command(route.names, release.route)
        if found.new_weight and found.old in found.weights and found.old != found.new and release.steps != ABORT:
            note = f"; the weights stay at {release.weights_left}, and this aborts: {release.abort_command}"
        raise_if_any([obstacle] if obstacle else [])
        preflight.check(route, release)
        if release.key in begun_before and release.steps != ABORT and found.steps(release.steps) and not run.check_mode:
            raise InvalidInput(["an earlier batch of hosts has run it, and it has failed or was aborted"])
    except InvalidInput as error:
        if not (isinstance(error, RouteNotFound) and run.check_mode) or obstacle:
            raise error.with_message(f"The canary is refused: {as_clause(error)}{note or '.'}") from None
        run.catalog.warnings.append(f"{error}; the real run fails unless it exists by then.")
        return _result(release, done=True)
    return _result(release, done=False)


def _step(run: Run, release: Release, verdicts: Sequence[Record]) -> Record:
    try:
        if not run.check_mode:
            release.require_passed_checks(verdicts)
        with run.writer() as writer:
            canary = Canary(writer, release)
            split = canary.step()
    except ElbError as error:
        raise error.with_message(str(error), release=dataclasses.asdict(release)) from None
    run.diff = _diff(canary.plans)
    step = {"percent": split.percent, "weights": release.watched} if split else None
    return _result(release, done=split is None, step=step)


def _hand_back(run: Run, release: Release, cause: str) -> Record:
    try:
        with run.writer() as writer:
            canary = Canary(writer, release)
            outcome = canary.hand_back()
    except ElbError as error:
        raise error.with_message(release.stranded(cause, error), release=dataclasses.asdict(release)) from None
    run.diff = _diff(canary.plans)
    return {**_result(release, done=True), "msg": f"The canary failed and {outcome}: {as_clause(cause)}."}


def _diff(plans: Sequence[Plan]) -> Record:
    return {"before": plans[0].before if plans else {}, "after": plans[-1].after if plans else {}}


def _result(release: Release, done: bool, step: Record | None = None) -> Record:
    return {"release": dataclasses.asdict(release), "step": step, "done": done, "key": release.key}


CANARY = Module(OPTIONS, _prepare, writes=True)
