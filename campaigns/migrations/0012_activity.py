from collections import Counter
from datetime import timedelta

from django.db import migrations, models
from django.utils import timezone

from providers.sms import phones


def count_the_past(apps, schema_editor):
    """Replies and opt-outs can be counted from their records. Joining and leaving left none."""

    def rows(model):
        return apps.get_model("campaigns", model).objects

    counts = Counter()

    def count(kind, at, phone="", campaign=None, service=None):
        counts[kind, int(at.timestamp()) // 900 * 900, campaign or 0, service or 0, phones.country_of(phone)] += 1

    for reply in rows("Inbound").values_list("received_at", "phone", "campaign", "service").iterator():
        count("replies", *reply)
    for at, phone, source in rows("ConsentEvent").filter(opted_out=True).values_list("at", "phone", "source").iterator():
        sent = []
        if source not in ("staff", "file"):
            week = rows("Message").filter(phone=phone, sent_at__range=(at - timedelta(days=7), at))
            sent = week.order_by("-sent_at").values_list("campaign", "service")
        count("opt_outs", at, phone, *max(sent, key=lambda message: bool(message[0]), default=()))
    for at in rows("OptOut").filter(phone__startswith="#").values_list("at", flat=True):  # erased, with their events
        count("opt_outs", at)
    if rows("ContactList").exists():
        count("began", timezone.now())
    names, Activity = ("kind", "slot", "campaign", "service", "country"), apps.get_model("campaigns", "Activity")
    Activity.objects.bulk_create(
        (Activity(**dict(zip(names, key)), number=number, merged=True) for key, number in counts.items()), 1000
    )


class Migration(migrations.Migration):

    dependencies = [
        ('campaigns', '0011_links'),
    ]

    operations = [
        migrations.CreateModel(
            name='Activity',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('clicks', 'Click'), ('replies', 'Reply'), ('opt_outs', 'Opt Out'), ('joined', 'Joined'), ('left', 'Left'), ('began', 'Lists Began')], max_length=10)),
                ('slot', models.BigIntegerField(db_index=True)),
                ('campaign', models.BigIntegerField(default=0)),
                ('service', models.BigIntegerField(default=0)),
                ('country', models.CharField(default='', max_length=2)),
                ('contact_list', models.BigIntegerField(default=0)),
                ('number', models.BigIntegerField()),
                ('merged', models.BooleanField(db_default=False, default=False)),
            ],
            options={
                'default_permissions': (),
                'indexes': [models.Index(condition=models.Q(('merged', False)), fields=['id'], name='activity_to_merge')],
            },
        ),
        migrations.RunPython(count_the_past, migrations.RunPython.noop),
    ]
