"""Plain SQL, which in a transaction goes straight to the driver."""

import pytest
from django.db import DataError, IntegrityError, transaction
from hypothesis import example, given
from hypothesis import strategies as st

from campaigns import sql
from campaigns.models import Lease
from providers.sms.alphabet import storable

pytestmark = pytest.mark.django_db(transaction=True)
LEASE = {"name": "one", "holder": "", "expires_at": 0.5, "nudged_at": 0, "ran_at": 0}


@given(st.text().map(storable))
@example("'); DROP TABLE campaigns_lease; -- \\' $1 %s ?")
def test_text_stays_text(text):
    with transaction.atomic():
        assert sql.run("SELECT CAST(%s AS text), CAST(%s AS bigint)", text, -(2**62)) == [(text, -(2**62))]


def test_a_nul_never_cuts_a_value_short():
    try:
        with transaction.atomic():
            assert sql.run("SELECT CAST(%s AS text)", "a\0b") == [("a\0b",)]
    except DataError:
        assert sql.postgres()


def test_statements_are_part_of_djangos_transaction():
    with pytest.raises(IntegrityError), transaction.atomic():
        sql.run_all([sql.insertion("campaigns_lease", [LEASE])] * 2)
    assert not Lease.objects.exists()
    with transaction.atomic():
        sql.insert("campaigns_lease", [LEASE])
    assert Lease.objects.get().expires_at == 0.5


def test_columns_that_are_alike_reach_every_row():
    rows = [LEASE | {"name": name, "holder": "it's %s?", "ran_at": place} for place, name in enumerate("ab")]
    with transaction.atomic():
        sql.insert("campaigns_lease", rows, alike=("holder", "expires_at"))
    assert list(Lease.objects.order_by("name").values(*LEASE)) == rows


def test_more_statements_than_are_kept_prepared():
    with transaction.atomic():
        for number in [*range(450), *range(450)]:
            assert sql.run(f"SELECT {number}") == [(number,)]
        assert not sql.postgres() or len(sql.run("SELECT name FROM pg_prepared_statements")) < 210
