"""The yardstick for reports: a Django view that does one UPDATE, with no middleware, on the portal's database."""

import os

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpRequest, HttpResponse
from django.urls import path

os.environ["DJANGO_SETTINGS_MODULE"] = "smsportal.settings"
settings.MIDDLEWARE, settings.ROOT_URLCONF = [], __name__
application = get_wsgi_application()


def update(request: HttpRequest) -> HttpResponse:
    from campaigns.models import Message

    Message.objects.filter(gateway_id=request.GET["origid"]).update(reason="bare")
    return HttpResponse(b"true", headers={"Content-Length": "4"})


urlpatterns = [path("", update)]
