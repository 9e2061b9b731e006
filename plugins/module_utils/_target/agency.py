# GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Choose the agency through which a task acts in another account.

An agency is a role in IAM: one account (the "granting account") lets users of another account act in it.
All settings of the agency come from the same source: the task's options, one family of variables, or clouds.yaml.
"""

from __future__ import annotations

from collections.abc import Sequence

from .._errors import InvalidInput
from .._problems import Code, Problem
from .credentials import is_hex_id
from .source import Source, SourceType, first_with
from .target import Account

GRANTING_ACCOUNT_SETTINGS = ("agency_domain_name", "agency_domain_id")
AGENCY_SETTINGS = ("agency_name", *GRANTING_ACCOUNT_SETTINGS)


def choose_agency_source(sources: Sequence[Source], credential_source: Source, overridden: Sequence[Source]) -> Source:
    """Return the source of the agency, or ``no_source()`` if no agency is named.

    ``overridden`` lists the sources that are another tool's variables and have a credential that is not used.
    """
    source = first_with(sources, *AGENCY_SETTINGS)
    if source.is_found:
        _check_is_meant_for_credential(source, credential_source, overridden)
        _check_is_complete(source)
    else:
        _check_no_agency_is_expected(sources, credential_source)
    return source


def _check_is_meant_for_credential(source: Source, credential_source: Source, overridden: Sequence[Source]) -> None:
    """Refuse an agency in variables that may be left over from other work."""
    task_names_entry = credential_source.type is SourceType.ENTRY_FROM_TASK
    if source in overridden or (source.is_other_tool_variables and task_names_entry):
        text = (
            f"This agency may not be meant for the credential from {credential_source.label}. "
            "Unset this variable, or name the agency with agency_name (or ELB_AGENCY_NAME)."
        )
        raise InvalidInput(Problem(Code.CONFLICTING_OPTIONS, source.name_as_written(*AGENCY_SETTINGS), text))


def _check_is_complete(source: Source) -> None:
    given = source.name_as_written(*AGENCY_SETTINGS)
    if not source["agency_name"]:
        text = f"This setting is required with {given}."
        raise InvalidInput(Problem(Code.MISSING_OPTION, source.name_as_written("agency_name"), text))
    if not source.has_any(*GRANTING_ACCOUNT_SETTINGS):
        text = f"This setting or the account's id is required with {given}."
        raise InvalidInput(Problem(Code.MISSING_OPTION, source.name_as_written("agency_domain_name"), text))


def _check_no_agency_is_expected(sources: Sequence[Source], credential_source: Source) -> None:
    """Refuse the auth type ``agency`` if no agency is named. The task would act in the user's own account."""
    for source in sources:
        auth_type_applies = source is credential_source or source.is_entry
        if auth_type_applies and source["auth_type"].lower() == "agency":
            text = "This setting is required with the auth type agency."
            raise InvalidInput(Problem(Code.MISSING_OPTION, source.name_as_written("agency_name"), text))


def granting_account(agency_source: Source) -> Account:
    """Return the account that grants the agency. Its name and id are empty if there is no agency."""
    name = agency_source["agency_domain_name"]
    account_id = agency_source["agency_domain_id"]
    origin = agency_source.name_as_written(*GRANTING_ACCOUNT_SETTINGS)
    if agency_source.is_entry and not name and not is_hex_id(account_id):
        # The Terraform provider of Open Telekom Cloud reads the account's name from target_domain_id.
        return Account(name=account_id, origin=origin)
    return Account(name, account_id, origin)
