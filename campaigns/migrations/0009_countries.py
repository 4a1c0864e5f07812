from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('campaigns', '0008_working_copies'),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name='tally',
            name='tally_once',
        ),
        migrations.AddField(
            model_name='campaign',
            name='unit_costs',
            field=models.JSONField(db_default={}, default=dict),
        ),
        migrations.AddField(
            model_name='message',
            name='country',
            field=models.CharField(db_default='', default='', max_length=2),
        ),
        migrations.AddField(
            model_name='tally',
            name='country',
            field=models.CharField(db_default='', default='', max_length=2),
        ),
        migrations.AddConstraint(
            model_name='tally',
            constraint=models.UniqueConstraint(fields=('campaign', 'line', 'slot', 'service', 'country'), name='tally_once'),
        ),
    ]
