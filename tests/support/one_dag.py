"""An auth manager for Airflow under which the user `clerk` may see the transcribe DAG and no other."""

from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager


class OneDagAuthManager(SimpleAuthManager):
    def is_authorized_dag(self, *, user, details=None, **others):
        if user.username == "clerk" and details and details.id not in (None, "transcribe"):
            return False
        return super().is_authorized_dag(user=user, details=details, **others)
