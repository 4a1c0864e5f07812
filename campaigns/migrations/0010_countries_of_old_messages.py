from django.db import migrations

from providers.sms import phones


def fill(apps, schema_editor):
    """An old tally does not say which messages it counts, so it gets a country only where they all share one."""
    Message, Tally = apps.get_model("campaigns", "Message"), apps.get_model("campaigns", "Tally")
    for campaign, service in list(Tally.objects.values_list("campaign", "service").distinct()):
        messages = Message.objects.filter(campaign=campaign or None, service=service)
        countries = {phones.country_of(phone or "") for phone in messages.values_list("phone", flat=True).iterator()}
        if len(countries) == 1 and (country := countries.pop()):
            messages.update(country=country)
            Tally.objects.filter(campaign=campaign, service=service).update(country=country)


class Migration(migrations.Migration):
    dependencies = [("campaigns", "0009_countries")]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
