from django.apps import AppConfig, apps
from django.core import checks
from django.db.models.signals import post_migrate


class SiteConfig(AppConfig):
    name = "smsportal"

    def ready(self) -> None:
        from smsportal import roles, system_checks

        # Django makes permissions after migrating, so no migration can grant them.
        post_migrate.connect(roles.install, sender=apps.get_app_config("campaigns"))
        checks.register(system_checks.configuration)
        checks.register(system_checks.stored_secrets)
