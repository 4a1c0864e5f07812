import pytest

from campaigns.contacts import importing
from campaigns.contacts.files import layout
from campaigns.contacts.files.cells import BadFile


@pytest.fixture
def understood(tmp_path):
    """A file's people by number, and the reasons for the rows left out by line."""

    def understood(content, region="FI", phone_column="", roles=None, **chosen):
        (path := tmp_path / "upload").write_bytes(content.encode() if isinstance(content, str) else content)
        found = layout.detect(path, region, layout.Layout(**chosen), phone_column, layout.Roles(**roles or {}))
        if found.doubt:
            raise BadFile(found.doubt)
        people, left_out = importing.read_rows(list(layout.rows(path, region, found.layout)), found.layout, region)
        return {person.phone.e164: person.fields for person in people}, {row[0]: why for row, why in left_out}

    return understood
