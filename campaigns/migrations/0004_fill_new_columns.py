from datetime import timedelta

from django.conf import settings
from django.db import migrations
from django.db.models import F, OuterRef, Subquery
from django.utils import timezone


def fill(apps, schema_editor):
    Campaign, Message, Inbound, Tally = (
        apps.get_model("campaigns", name) for name in ("Campaign", "Message", "Inbound", "Tally")
    )
    users = apps.get_model(settings.AUTH_USER_MODEL).objects
    for key, name in (("editor", "edited_by"), ("launcher", "launched_by")):
        Campaign.objects.update(**{key: Subquery(users.filter(username=OuterRef(name)).values("pk"))})

    for campaign in Campaign.objects.filter(finished_at=None).select_related("service"):
        priced = Tally.objects.filter(campaign=campaign.pk, line="queued", segments__gt=0).order_by("slot").first()
        cost = priced.cost // priced.segments if priced else int(campaign.service.price * 1_000_000)
        Campaign.objects.filter(pk=campaign.pk).update(unit_cost=cost)

    # Counted from the upgrade, so that nothing expires by a rule that it was not queued under.
    singles = Message.objects.filter(state="queued", campaign=None)
    singles.update(expires_at=timezone.now() + timedelta(days=3))
    singles.filter(due_at__gt=timezone.now()).update(expires_at=F("due_at") + timedelta(days=3))

    stopped = apps.get_model("campaigns", "OptOut").objects.values("phone")
    flagged = Inbound.objects.filter(flag__startswith="This mentions stopping").exclude(phone__in=stopped)
    flagged.update(maybe_stop=True)


class Migration(migrations.Migration):
    dependencies = [
        ("campaigns", "0003_people_and_engine"),
        ("providers", "0002_service_health"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
