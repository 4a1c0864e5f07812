"""Release 1 could store one phone under two numbers: a gateway's national form, misread as international, or the
second spelling of a mobile. This gives each its right number. It removes no opt-out."""

from django.db import migrations
from django.db.models import F, Q
from django.utils import timezone

from providers.sms import phones


def repair(apps, schema_editor):
    stored = Stored(apps)
    for wrong, rights in stored.misread().items():
        for right in rights:
            stored.copy_opt_out(wrong, right)
        stored.move_history(wrong, rights[0])
        stored.merge_contact(wrong, rights[0])
    for other in stored.second_spellings():
        stored.copy_opt_out(other, phones.identity(other))
        stored.move_history(other, phones.identity(other))
        stored.merge_contact(other, phones.identity(other))
    stored.note_hashed_misreadings()
    # Nothing tells who has left a list since these were written, so the sender must look at each.
    schema_editor.execute(
        "INSERT INTO campaigns_departure (phone, at) SELECT phone, max(created_at) FROM campaigns_message"
        " WHERE state = 'queued' AND campaign_id IS NOT NULL AND phone IS NOT NULL GROUP BY phone"
    )
    stored.rows("Departure").update(at=timezone.now())


class Stored:
    def __init__(self, apps):
        self.apps = apps

    def rows(self, model):
        return self.apps.get_model("providers" if model == "Service" else "campaigns", model).objects

    def known(self, phone):
        texted = self.rows("Message").filter(phone=phone, answers=None)
        return texted.exists() or self.rows("Contact").filter(phone=phone).exists()

    def misread(self):
        """Inbound numbers that are no phone's, or nobody's that we know, and what they are in their service's country."""
        found, services = {}, list(self.rows("Service").values_list("pk", "account", "region"))
        senders = self.rows("Inbound").exclude(phone="").values_list("phone", "service", "account").distinct()
        for phone, service, account in senders.order_by("phone", "service"):
            regions = {region for pk, owner, region in services if pk == service or (not service and owner == account)}
            for region in sorted(regions):
                for right in phones.readings(phone.lstrip("+"), region):
                    national = right != phone and phone in phones.misreadings(right, region) and phones.exists(right)
                    if national and (not phones.exists(phone) or (self.known(right) and not self.known(phone))):
                        found.setdefault(phone, []).append(right)
        return found

    def second_spellings(self):
        countries = Q(*(("phone__startswith", code) for code in ("+52", "+54", "+55", "+229")), _connector=Q.OR)
        numbers = set()
        for model in ("Contact", "OptOut", "Inbound", "Message"):
            found = self.rows(model).filter(countries).values_list("phone", flat=True).iterator()
            numbers.update(phone for phone in found if phones.identity(phone) != phone)
        return sorted(numbers)

    def copy_opt_out(self, wrong, right):
        if not (old := self.rows("OptOut").filter(phone=wrong).first()):
            return
        came_back = self.rows("Inbound").filter(phone=right, outcome="opted_in", received_at__gt=old.at).exists()
        if not came_back:
            decision = {"at": old.at, "source": old.source, "by": old.by, "note": old.note}
            self.rows("OptOut").get_or_create(phone=right, defaults=decision)

    def move_history(self, wrong, right):
        """A message that has left keeps the number that it went to, unless that was misread."""
        for model in ("Inbound", "ConsentEvent"):
            self.rows(model).filter(phone=wrong).update(phone=right)
        messages = self.rows("Message").filter(phone=wrong)
        if phones.identity(wrong) == right:
            messages = messages.filter(state="queued")
        taken = self.rows("Message").filter(phone=right).exclude(campaign=None).values_list("campaign", flat=True)
        # One that would be this phone's second in a campaign stays, and is skipped as it has no contact.
        messages.filter(Q(campaign=None) | ~Q(campaign__in=list(taken))).update(phone=right)

    def merge_contact(self, wrong, right):
        if not (contact := self.rows("Contact").filter(phone=wrong).first()):
            return
        if not (kept := self.rows("Contact").filter(phone=right).first()):
            self.rows("Contact").filter(pk=contact.pk).update(phone=right, landline=False)
            return
        both = list(contact.memberships.filter(list__members__contact=kept).values_list("list", flat=True))
        contact.memberships.exclude(list__in=both).update(contact=kept)
        self.rows("ContactList").filter(pk__in=both).update(size=F("size") - 1)
        kept.fields, kept.search_name = contact.fields | kept.fields, kept.search_name or contact.search_name
        kept.save()
        contact.delete()

    def note_hashed_misreadings(self):
        if self.rows("OptOut").filter(phone__startswith="#").exists():
            regions = sorted(set(self.rows("Service").values_list("region", flat=True)))
            self.rows("HashKey").update(misread_regions=regions)


class Migration(migrations.Migration):
    dependencies = [("campaigns", "0004_fill_new_columns")]
    operations = [migrations.RunPython(repair, migrations.RunPython.noop)]
