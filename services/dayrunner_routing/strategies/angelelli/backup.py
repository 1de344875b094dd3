"""The back-up service: a carrier outside the fleet, for requests that the fleet is too busy to serve."""

from dataclasses import replace

from dayrunner_core.rules import reasons
from dayrunner_routing import Plan, View
from dayrunner_routing.service.checks import assignments
from dayrunner_routing.service.fallback import complete


def with_backup(view: View, plan: Plan, due_by: int) -> Plan:
    """Insert what the plan leaves behind, and hand over what is still crowded out and due by then.

    Under soft deadlines nothing is handed over, since a late visit still serves a request.
    """
    plan, diagnoses = complete(view, plan)
    if view.settings.rules.deadlines != "hard":
        return plan
    placed = assignments(plan.routes)
    declined = {}
    for request_id in dict.fromkeys([*view.waiting, *diagnoses]):
        job = view.jobs[request_id]
        reason = diagnoses.get(request_id, job.reason)
        held_too_long = job.reason == reasons.POSTPONED and reason == reasons.NO_COURIER
        missed = request_id not in placed and (reason == reasons.CROWDED_OUT or held_too_long)
        if missed and job.request.deadline <= due_by:
            declined[request_id] = reasons.BACKUP_SERVICE
    return replace(plan, declined=declined)
