import django.core.validators
import django.db.models.deletion
import providers.addresses
import providers.gateways
import providers.gateways.fields
import providers.models
import providers.sms.phones
import providers.windows
from decimal import Decimal
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
    ]

    operations = [
        migrations.CreateModel(
            name='Account',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, verbose_name='name')),
                ('gateway', models.CharField(choices=providers.gateways.choices, max_length=30, verbose_name='gateway')),
                ('sealed_settings', models.TextField(editable=False)),
                ('connections', models.PositiveSmallIntegerField(default=4, help_text='Requests under way at once, across all workers.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(64)], verbose_name='connections')),
                ('segments_per_second', models.FloatField(blank=True, help_text='The most that your contract allows. Empty for no limit.', null=True, validators=[django.core.validators.MinValueValidator(0.01), django.core.validators.MaxValueValidator(1000000)], verbose_name='segments per second')),
                ('allowed_ips', models.CharField(blank=True, help_text='Callbacks from anywhere else are refused, for example 192.0.2.7, 198.51.100.0/24.', max_length=1000, validators=[providers.addresses.validate], verbose_name='allowed IP addresses')),
                ('low_credit', models.PositiveIntegerField(default=100, help_text='For gateways that report their credit.', verbose_name='warn when credit is below')),
                ('callback_token', models.CharField(default=providers.models.new_token, editable=False, max_length=64, unique=True)),
                ('credit', models.DecimalField(decimal_places=2, editable=False, max_digits=16, null=True)),
                ('halted', models.BooleanField(default=False, editable=False)),
                ('trouble', models.TextField(blank=True, editable=False)),
                ('strikes', models.PositiveIntegerField(default=0, editable=False)),
                ('retry_at', models.DateTimeField(editable=False, null=True)),
                ('next_send_at', models.FloatField(default=0, editable=False)),
            ],
            options={
                'verbose_name': 'account',
                'verbose_name_plural': 'accounts',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Exchange',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(verbose_name='time')),
                ('outbound', models.BooleanField()),
                ('batch', models.BigIntegerField(db_index=True, null=True)),
                ('request', models.TextField(verbose_name='request')),
                ('reply', models.TextField(verbose_name='reply')),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, to='providers.account', verbose_name='account')),
            ],
            options={
                'verbose_name': 'exchange',
                'verbose_name_plural': 'exchange log',
                'default_permissions': ('view',),
            },
        ),
        migrations.CreateModel(
            name='RetiredToken',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('token', models.CharField(max_length=64, unique=True)),
                ('expires_at', models.DateTimeField()),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='retired_tokens', to='providers.account')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Service',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100, verbose_name='name')),
                ('sender', models.CharField(help_text='What phones show: a number, or a name of up to 11 characters.', max_length=20, validators=[django.core.validators.RegexValidator('[\\x00-\\x1f]', 'Write it on one line.', inverse_match=True)], verbose_name='sender')),
                ('region', models.CharField(choices=providers.sms.phones.country_choices, help_text="Numbers without a country code are read as this country's.", max_length=2, verbose_name='country')),
                ('number', models.CharField(blank=True, help_text='The number or short code that people text.', max_length=24, validators=[django.core.validators.RegexValidator('^\\+?[0-9][0-9 -]*\\Z', 'Write a phone number or a short code.')], verbose_name='receives on')),
                ('prefix', models.CharField(blank=True, help_text='The word that starts every message to you. With SHOP, “SHOP STOP” opts out.', max_length=30, validators=[django.core.validators.RegexValidator('^\\w+\\Z', 'Write one word.')], verbose_name='keyword on a shared short code')),
                ('premium', models.BooleanField(default=False, help_text='Their requests are always answered.', verbose_name='people pay to text this number')),
                ('fallback_reply', models.TextField(blank=True, help_text='Answers a message that matches no keyword.', max_length=1000, verbose_name='fallback reply')),
                ('reply_cap', models.PositiveSmallIntegerField(default=5, help_text='Stops a robot from burning credit. A day allows four times as many.', verbose_name='auto-replies per number and hour')),
                ('price', models.DecimalField(decimal_places=5, default=Decimal('0'), max_digits=10, validators=[django.core.validators.MinValueValidator(0)], verbose_name='price per segment')),
                ('currency', models.CharField(default='EUR', max_length=3, validators=[django.core.validators.RegexValidator('^[A-Z]{3}\\Z', 'Write three capitals, such as EUR.')], verbose_name='currency')),
                ('time_zone', models.CharField(choices=providers.gateways.fields.time_zone_choices, default=providers.models.site_time_zone, max_length=64, verbose_name='time zone')),
                ('window', models.JSONField(blank=True, default=dict, validators=[providers.windows.validate], verbose_name='sending window')),
                ('window_follows_recipient', models.BooleanField(default=False, help_text='As far as their number tells it.', verbose_name="use each recipient's time zone")),
                ('cap_messages', models.PositiveSmallIntegerField(blank=True, help_text='Someone who has had this many, from any service, is left out. Empty for no cap.', null=True, validators=[django.core.validators.MinValueValidator(1)], verbose_name='campaign messages per person')),
                ('cap_days', models.PositiveSmallIntegerField(default=7, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(366)], verbose_name='within this many days')),
                ('monthly_limit', models.DecimalField(blank=True, decimal_places=2, max_digits=12, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='monthly spending limit')),
                ('approval_threshold', models.PositiveIntegerField(blank=True, help_text='A larger campaign waits for a second person. Empty for no approval.', null=True, verbose_name='approval above this many recipients')),
                ('account', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='services', to='providers.account', verbose_name='account')),
            ],
            options={
                'verbose_name': 'service',
                'verbose_name_plural': 'services',
                'ordering': ['name'],
            },
        ),
    ]
