"""Pages must not read more as the data grows."""

import re

from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from providers.sandbox.twin import Reports


def test_pages_make_a_fixed_number_of_queries_and_never_count_messages(portal):
    line = portal.line("wings")
    line.twin.reports = Reports.NEVER

    def grow(people):
        portal.finish(key := portal.launch(line, people))
        for place in range(people // 3):
            portal.text(line, "hello", phone=f"+7916999{people:02}{place:02}")
        pages = ["", f"campaigns/campaign/{key}/", "inbox/", f"campaigns/message/?campaign={key}&state__exact=sent"]
        pages += [
            f"campaigns/{name}/" for name in ("campaign", "message", "contact", "contactlist", "contact/?q=n&p=1&")
        ]
        counts = []
        for page in pages:
            with CaptureQueriesContext(connection) as queries:
                assert portal.browser.get("/admin/" + page.replace("&/", "")).status_code == 200
            counts.append(len(queries))
            assert not any(re.search(r'(COUNT|DISTINCT).*FROM "campaigns_message"', query["sql"]) for query in queries)
        return counts

    assert grow(3) == grow(30)


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", check=True, dry_run=True)
