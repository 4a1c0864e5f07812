from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('providers', '0002_service_health'),
    ]

    operations = [
        migrations.AddField(
            model_name='service',
            name='countries',
            field=models.JSONField(blank=True, db_default=[], default=list, verbose_name='allowed countries'),
        ),
        migrations.AddField(
            model_name='service',
            name='prices',
            field=models.JSONField(blank=True, db_default={}, default=dict, verbose_name='prices by country'),
        ),
    ]
