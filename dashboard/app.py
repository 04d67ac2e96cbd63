"""The page for `panel serve dashboard/app.py`. Panel runs this file anew for each visitor."""

from automodal.dashboard import Dashboard

Dashboard().page().servable()
