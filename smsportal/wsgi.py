import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smsportal.settings")
application = get_wsgi_application()
get_resolver().check()  # imports every view now, rather than during a gateway's first callback
