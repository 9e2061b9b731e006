"""The label and the encoding of an entry of the run cache."""

from __future__ import annotations

import pytest
from ansible_collections.elbkit.cloud.plugins.module_utils._cache.slot import Damaged, EncryptedSlot, Slot

VALUE = ["token\ud800" * 9]
OWN = ("run", "login", ["user", "password"])
OTHERS = [("other run", "login", ["user", "password"]), ("run", "login", ["user", "other password"])]


@pytest.mark.parametrize("slot_type", [Slot, EncryptedSlot])
def test_an_entry_is_decoded_only_whole(slot_type):
    slot = slot_type(*OWN)
    text = slot.encode(VALUE)
    assert slot.decode(text) == VALUE
    for damaged in (text[:-4], text[:8] + "********" + text[16:], text[:8] + "AAAAAAAA" + text[16:], ""):
        with pytest.raises(Damaged):
            slot.decode(damaged)


@pytest.mark.parametrize("other", OTHERS)
def test_another_run_or_credential_neither_finds_nor_decrypts_a_token(other):
    slot = EncryptedSlot(*OWN)
    assert EncryptedSlot(*other).label != slot.label
    with pytest.raises(Damaged):
        EncryptedSlot(*other).decode(slot.encode(VALUE))
