import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models


def leave_room_for_updates(apps, schema_editor):
    """PostgreSQL writes a message anew at each change. A claim skips the indexes if the new row fits on its page."""
    if schema_editor.connection.vendor == 'postgresql':
        schema_editor.execute('ALTER TABLE campaigns_message SET (fillfactor = 40)')
        for index in ('campaigns_message_pkey', 'message_by_campaign', 'message_once_per_campaign'):
            schema_editor.execute(f'ALTER INDEX {index} SET (fillfactor = 45)')


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('providers', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='AuditEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(default=django.utils.timezone.now, verbose_name='time')),
                ('by', models.CharField(max_length=150, verbose_name='by')),
                ('action', models.CharField(choices=[('launched', 'Launched'), ('approved', 'Approved'), ('paused', 'Paused'), ('resumed', 'Resumed'), ('cancelled', 'Cancelled'), ('exported', 'Exported'), ('erased', 'Erased a person'), ('lifted', 'Lifted an opt-out'), ('credentials', 'Changed credentials'), ('service', 'Changed a service'), ('callback', 'Changed a callback URL'), ('token_created', 'Created an API token'), ('token_revoked', 'Revoked an API token')], max_length=20, verbose_name='action')),
                ('subject', models.TextField(verbose_name='subject')),
            ],
            options={
                'verbose_name': 'audit entry',
                'verbose_name_plural': 'audit trail',
                'default_permissions': ('view',),
            },
        ),
        migrations.CreateModel(
            name='ConsentEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(default=django.utils.timezone.now, verbose_name='time')),
                ('source', models.CharField(choices=[('message', 'Their own message'), ('gateway', 'The gateway'), ('staff', 'Staff'), ('file', 'A file')], max_length=10, verbose_name='how')),
                ('by', models.CharField(blank=True, max_length=150, verbose_name='by')),
                ('note', models.TextField(blank=True, verbose_name='note')),
                ('phone', models.CharField(db_index=True, max_length=32)),
                ('opted_out', models.BooleanField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Contact',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('phone', models.CharField(max_length=32, unique=True, verbose_name='number')),
                ('fields', models.JSONField(default=dict)),
                ('search_name', models.CharField(blank=True, editable=False, max_length=200)),
                ('landline', models.BooleanField(default=False, editable=False)),
            ],
            options={
                'verbose_name': 'contact',
                'verbose_name_plural': 'contacts',
                'permissions': [('export_contact', 'Can export'), ('erase_contact', 'Can erase a person')],
                'indexes': [models.Index(fields=['id', 'phone', 'search_name'], name='contact_search')],
            },
        ),
        migrations.CreateModel(
            name='ContactList',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200, verbose_name='name')),
                ('fields', models.JSONField(default=list, editable=False)),
                ('size', models.PositiveIntegerField(default=0, editable=False, verbose_name='contacts')),
            ],
            options={
                'verbose_name': 'list',
                'verbose_name_plural': 'lists',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='HashKey',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('sealed', models.TextField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Lease',
            fields=[
                ('name', models.CharField(max_length=50, primary_key=True, serialize=False)),
                ('holder', models.CharField(blank=True, max_length=80)),
                ('expires_at', models.FloatField(default=0)),
                ('nudged_at', models.FloatField(default=0)),
                ('ran_at', models.FloatField(default=0)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='OptOut',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(default=django.utils.timezone.now, verbose_name='time')),
                ('source', models.CharField(choices=[('message', 'Their own message'), ('gateway', 'The gateway'), ('staff', 'Staff'), ('file', 'A file')], max_length=10, verbose_name='how')),
                ('by', models.CharField(blank=True, max_length=150, verbose_name='by')),
                ('note', models.TextField(blank=True, verbose_name='note')),
                ('phone', models.CharField(max_length=80, unique=True, verbose_name='number')),
            ],
            options={
                'verbose_name': 'opt-out',
                'verbose_name_plural': 'opt-outs',
                'permissions': [('lift_optout', 'Can lift an opt-out')],
                'default_permissions': ('add', 'view'),
            },
        ),
        migrations.CreateModel(
            name='SavedText',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200, unique=True, verbose_name='name')),
                ('text', models.TextField(max_length=5000, verbose_name='message')),
            ],
            options={
                'verbose_name': 'template',
                'verbose_name_plural': 'templates',
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='ApiToken',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(blank=True, max_length=100, verbose_name='used for')),
                ('digest', models.CharField(editable=False, max_length=64, unique=True)),
                ('created_at', models.DateTimeField(auto_now_add=True, verbose_name='created')),
                ('revoked_at', models.DateTimeField(editable=False, null=True, verbose_name='revoked')),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL, verbose_name='user')),
            ],
            options={
                'verbose_name': 'API token',
                'verbose_name_plural': 'API tokens',
                'default_permissions': ('add', 'change', 'view'),
            },
        ),
        migrations.CreateModel(
            name='Campaign',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=200, verbose_name='name')),
                ('conditions', models.JSONField(blank=True, default=list)),
                ('follows_states', models.JSONField(default=list, editable=False)),
                ('text', models.TextField(blank=True, max_length=5000, verbose_name='message')),
                ('stored_options', models.JSONField(default=dict, editable=False)),
                ('start_at', models.DateTimeField(blank=True, null=True, verbose_name='start')),
                ('throttle', models.PositiveIntegerField(blank=True, null=True)),
                ('hold_at_gateway', models.BooleanField(default=False)),
                ('state', models.CharField(choices=[('draft', 'Draft'), ('preparing', 'Preparing'), ('awaiting_approval', 'Awaiting approval'), ('scheduled', 'Scheduled'), ('held', 'Held'), ('sending', 'Sending'), ('paused', 'Paused'), ('finished', 'Finished'), ('cancelled', 'Cancelled')], db_index=True, default='draft', max_length=20, verbose_name='state')),
                ('reason', models.TextField(blank=True)),
                ('revision', models.PositiveIntegerField(default=1)),
                ('audience', models.CharField(choices=[('none', 'None'), ('stale', 'Stale'), ('wanted', 'Wanted'), ('writing', 'Writing'), ('ready', 'Ready')], default='none', max_length=10)),
                ('cursor', models.BigIntegerField(default=0)),
                ('scanned', models.PositiveIntegerField(default=0)),
                ('expected', models.PositiveIntegerField(default=0)),
                ('left_out', models.JSONField(default=dict)),
                ('longest_text', models.TextField(blank=True)),
                ('next_send_at', models.FloatField(default=0)),
                ('created_at', models.DateTimeField(auto_now_add=True, verbose_name='created')),
                ('edited_by', models.CharField(max_length=150)),
                ('reviewed_at', models.DateTimeField(null=True)),
                ('launched_at', models.DateTimeField(null=True)),
                ('launched_by', models.CharField(blank=True, max_length=150)),
                ('approved_by', models.CharField(blank=True, max_length=150)),
                ('started_at', models.DateTimeField(null=True)),
                ('finished_at', models.DateTimeField(null=True)),
                ('follows', models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='follow_ups', to='campaigns.campaign')),
                ('service', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to='providers.service', verbose_name='service')),
                ('excluded_lists', models.ManyToManyField(blank=True, related_name='excluding_campaigns', to='campaigns.contactlist', verbose_name='leave out')),
                ('lists', models.ManyToManyField(blank=True, related_name='campaigns', to='campaigns.contactlist', verbose_name='send to')),
            ],
            options={
                'verbose_name': 'campaign',
                'verbose_name_plural': 'campaigns',
                'permissions': [('launch_campaign', 'Can launch, pause, resume and cancel campaigns'), ('approve_campaign', 'Can approve campaigns')],
            },
        ),
        migrations.CreateModel(
            name='EarlyReport',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('gateway_id', models.CharField(db_index=True, max_length=200)),
                ('status', models.CharField(max_length=10)),
                ('reason', models.TextField()),
                ('unsubscribed', models.BooleanField()),
                ('halts', models.BooleanField()),
                ('at', models.DateTimeField(default=django.utils.timezone.now)),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, to='providers.account')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Import',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('file_name', models.CharField(max_length=255, verbose_name='file')),
                ('stored_as', models.CharField(max_length=64)),
                ('region', models.CharField(max_length=2)),
                ('layout', models.JSONField(default=dict)),
                ('state', models.CharField(choices=[('preview', 'Waiting to start'), ('running', 'Running'), ('done', 'Done'), ('failed', 'Failed')], db_index=True, default='preview', max_length=10, verbose_name='state')),
                ('error', models.TextField(blank=True)),
                ('last_line', models.PositiveIntegerField(default=0)),
                ('last_step', models.PositiveIntegerField(default=0)),
                ('expected', models.PositiveIntegerField(default=0)),
                ('added', models.PositiveIntegerField(default=0, verbose_name='added')),
                ('updated', models.PositiveIntegerField(default=0, verbose_name='updated')),
                ('duplicates', models.PositiveIntegerField(default=0, verbose_name='duplicates')),
                ('rejected', models.PositiveIntegerField(default=0, verbose_name='rejected')),
                ('landlines', models.PositiveIntegerField(default=0)),
                ('created_at', models.DateTimeField(auto_now_add=True, verbose_name='uploaded')),
                ('created_by', models.CharField(max_length=150, verbose_name='by')),
                ('list', models.ForeignKey(null=True, on_delete=django.db.models.deletion.CASCADE, related_name='imports', to='campaigns.contactlist', verbose_name='list')),
            ],
            options={
                'verbose_name': 'import',
                'verbose_name_plural': 'imports',
                'default_permissions': ('add', 'view'),
            },
        ),
        migrations.CreateModel(
            name='Keyword',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('word', models.CharField(help_text='One or two words. “SHOP HOURS” is tried before “SHOP”.', max_length=60, verbose_name='keyword')),
                ('aliases', models.CharField(blank=True, help_text='Other spellings, separated by commas.', max_length=500, verbose_name='aliases')),
                ('action', models.CharField(choices=[('reply', 'Only reply'), ('join', 'Join a list'), ('leave', 'Leave a list'), ('opt_out', 'Opt out of all messages'), ('opt_in', 'Opt back in')], default='reply', max_length=10, verbose_name='action')),
                ('confirmation', models.TextField(blank=True, help_text='Sent first, such as “Reply YES to join”. They join when they answer within a day.', max_length=5000, verbose_name='ask to confirm')),
                ('reply', models.TextField(blank=True, help_text='Takes {{first_name|friend}} and other contact fields, {{rest}} for their words after the keyword, and {{key}} for a micropayment key.', max_length=5000, verbose_name='reply')),
                ('stored_options', models.JSONField(default=dict, editable=False)),
                ('active_from', models.DateTimeField(blank=True, null=True, verbose_name='active from')),
                ('active_until', models.DateTimeField(blank=True, null=True, verbose_name='active until')),
                ('closed_reply', models.TextField(blank=True, max_length=5000, verbose_name='reply outside that period')),
                ('contact_list', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, to='campaigns.contactlist', verbose_name='list')),
                ('service', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='keywords', to='providers.service', verbose_name='service')),
            ],
            options={
                'verbose_name': 'keyword',
                'verbose_name_plural': 'keywords',
                'ordering': ['word'],
            },
        ),
        migrations.CreateModel(
            name='Inbound',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('phone', models.CharField(blank=True, max_length=32)),
                ('to', models.CharField(blank=True, max_length=32)),
                ('text', models.TextField(blank=True)),
                ('search_text', models.TextField(blank=True)),
                ('operator', models.CharField(blank=True, max_length=100)),
                ('identity', models.CharField(max_length=64, null=True)),
                ('sequence', models.BigIntegerField(null=True)),
                ('reply_to', models.CharField(blank=True, max_length=100)),
                ('received_at', models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ('outcome', models.CharField(choices=[('keyword', 'Keyword'), ('closed', "Outside the keyword's period"), ('confirming', 'Asked to confirm'), ('joined', 'Joined a list'), ('left', 'Left a list'), ('opted_out', 'Opted out'), ('opted_in', 'Opted in'), ('help', 'Asked for help'), ('unmatched', 'No keyword'), ('no_service', 'No service'), ('error', 'The rule failed')], default='unmatched', max_length=12)),
                ('flag', models.TextField(blank=True)),
                ('unread', models.BooleanField(default=True)),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, to='providers.account')),
                ('campaign', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='replies', to='campaigns.campaign')),
                ('service', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, to='providers.service')),
                ('keyword', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='hits', to='campaigns.keyword')),
            ],
            options={
                'verbose_name': 'inbound message',
                'verbose_name_plural': 'inbox',
                'default_permissions': ('change', 'view'),
            },
        ),
        migrations.CreateModel(
            name='Membership',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('last_import', models.BigIntegerField(null=True)),
                ('contact', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='memberships', to='campaigns.contact')),
                ('list', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='members', to='campaigns.contactlist')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Message',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('purpose', models.CharField(choices=[('campaign', 'Campaign'), ('individual', 'Individual message'), ('test', 'Test'), ('reply', 'Staff reply'), ('auto_reply', 'Auto-reply'), ('paid_reply', 'Paid reply'), ('stop_reply', 'Opt-out confirmation')], max_length=10)),
                ('phone', models.CharField(max_length=32, null=True, verbose_name='number')),
                ('text', models.TextField(verbose_name='message')),
                ('stored_options', models.JSONField(null=True)),
                ('segments', models.PositiveIntegerField(verbose_name='segments')),
                ('cost', models.BigIntegerField()),
                ('inline', models.BooleanField(db_default=False)),
                ('idempotency_key', models.CharField(max_length=64, null=True)),
                ('fingerprint', models.CharField(db_default='', max_length=64)),
                ('created_by', models.CharField(db_default='', max_length=150)),
                ('state', models.CharField(choices=[('queued', 'Queued'), ('sending', 'Sending'), ('sent', 'Sent'), ('delivered', 'Delivered'), ('failed', 'Failed'), ('expired', 'Expired'), ('unknown', 'Unknown'), ('cancelled', 'Cancelled'), ('skipped', 'Skipped')], max_length=10, verbose_name='state')),
                ('stage', models.GeneratedField(db_persist=True, expression=models.Case(models.When(state__in=['sending'], then=models.Value('queued')), default='state'), output_field=models.CharField(max_length=10))),
                ('previous_state', models.CharField(db_default='', max_length=10)),
                ('reason', models.TextField(db_default='', verbose_name='reason')),
                ('history', models.TextField(db_default='')),
                ('batch', models.BigIntegerField(null=True)),
                ('gateway_id', models.CharField(max_length=200, null=True)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now, verbose_name='created')),
                ('due_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('sent_at', models.DateTimeField(null=True)),
                ('account', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.PROTECT, to='providers.account')),
                ('answers', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='replies', to='campaigns.inbound')),
                ('campaign', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='messages', to='campaigns.campaign')),
                ('service', models.ForeignKey(db_constraint=False, db_index=False, on_delete=django.db.models.deletion.PROTECT, to='providers.service')),
            ],
            options={
                'verbose_name': 'message',
                'verbose_name_plural': 'messages',
                'default_permissions': ('add', 'view'),
            },
        ),
        migrations.CreateModel(
            name='PaymentKey',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(db_index=True, max_length=64, verbose_name='key')),
                ('redeemed_at', models.DateTimeField(null=True, verbose_name='redeemed')),
                ('inbound', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, related_name='payment_key', to='campaigns.inbound')),
            ],
            options={
                'verbose_name': 'payment key',
                'verbose_name_plural': 'payment keys',
                'permissions': [('redeem_paymentkey', 'Can redeem payment keys')],
                'default_permissions': ('view',),
            },
        ),
        migrations.CreateModel(
            name='PollAnswer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('poll', models.CharField(max_length=64)),
                ('batches', models.JSONField()),
                ('at', models.DateTimeField(default=django.utils.timezone.now)),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, to='providers.account')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='RejectedRow',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('line', models.PositiveIntegerField()),
                ('cells', models.JSONField()),
                ('digits', models.TextField()),
                ('reason', models.TextField()),
                ('source', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='rejected_rows', to='campaigns.import')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='StandardKeyword',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('meaning', models.CharField(choices=[('stop', 'Stop'), ('start', 'Start'), ('help', 'Help'), ('yes', 'Yes, to confirm joining')], editable=False, max_length=10, verbose_name='meaning')),
                ('language', models.CharField(choices=[('', 'English'), ('FI', 'Finnish'), ('NO', 'Norwegian'), ('ES', 'Spanish'), ('UA', 'Ukrainian'), ('RU', 'Russian')], editable=False, max_length=2, verbose_name='language')),
                ('words', models.CharField(blank=True, help_text='Separated by commas. The whole message must be one.', max_length=500, verbose_name='words')),
                ('reply', models.TextField(blank=True, max_length=160, verbose_name='reply')),
            ],
            options={
                'verbose_name': 'standard keyword',
                'verbose_name_plural': 'standard keywords',
                'ordering': ['id'],
                'default_permissions': ('change', 'view'),
                'constraints': [models.UniqueConstraint(fields=('meaning', 'language'), name='standard_keyword_once')],
            },
        ),
        migrations.CreateModel(
            name='Tally',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('campaign', models.BigIntegerField()),
                ('service', models.BigIntegerField()),
                ('slot', models.BigIntegerField(db_index=True)),
                ('line', models.CharField(max_length=10)),
                ('messages', models.BigIntegerField()),
                ('segments', models.BigIntegerField()),
                ('cost', models.BigIntegerField()),
            ],
            options={
                'default_permissions': (),
                'constraints': [models.UniqueConstraint(fields=('campaign', 'line', 'slot', 'service'), name='tally_once')],
            },
        ),
        migrations.CreateModel(
            name='FollowUp',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('batch', models.BigIntegerField(unique=True)),
                ('group', models.CharField(blank=True, max_length=200)),
                ('message_ids', models.JSONField()),
                ('stored_options', models.JSONField()),
                ('repeat', models.BooleanField()),
                ('command', models.CharField(blank=True, max_length=10)),
                ('tries', models.PositiveIntegerField(default=0)),
                ('sent_at', models.DateTimeField()),
                ('due_at', models.DateTimeField()),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, to='providers.account')),
                ('campaign', models.ForeignKey(null=True, on_delete=django.db.models.deletion.CASCADE, related_name='open_batches', to='campaigns.campaign')),
                ('service', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, to='providers.service')),
            ],
            options={
                'default_permissions': (),
                'indexes': [models.Index(fields=['account', 'due_at'], name='follow_up_due')],
            },
        ),
        migrations.AddIndex(
            model_name='inbound',
            index=models.Index(fields=['phone', 'id'], name='inbound_by_phone'),
        ),
        migrations.AddIndex(
            model_name='inbound',
            index=models.Index(condition=models.Q(('unread', True)), fields=['phone'], name='inbound_unread'),
        ),
        migrations.AddConstraint(
            model_name='inbound',
            constraint=models.UniqueConstraint(fields=('account', 'identity'), name='inbound_once'),
        ),
        migrations.AddConstraint(
            model_name='membership',
            constraint=models.UniqueConstraint(fields=('list', 'contact'), name='membership_once'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(fields=['stage', 'campaign', 'due_at', 'id'], name='message_queue'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(fields=['campaign', 'id'], name='message_by_campaign'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(condition=models.Q(('gateway_id__isnull', False)), fields=['gateway_id'], name='message_by_gateway_id'),
        ),
        migrations.AddIndex(
            model_name='message',
            index=models.Index(condition=models.Q(('answers__isnull', False)), fields=['answers'], name='message_by_inbound'),
        ),
        migrations.AddConstraint(
            model_name='message',
            constraint=models.UniqueConstraint(fields=('phone', 'campaign'), name='message_once_per_campaign'),
        ),
        migrations.AddConstraint(
            model_name='message',
            constraint=models.UniqueConstraint(condition=models.Q(('idempotency_key__isnull', False)), fields=('idempotency_key',), name='message_once_per_key'),
        ),
        migrations.AddConstraint(
            model_name='pollanswer',
            constraint=models.UniqueConstraint(fields=('account', 'poll'), name='poll_once'),
        ),
        migrations.RunPython(leave_room_for_updates, migrations.RunPython.noop),
    ]
