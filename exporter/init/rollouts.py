"""The `change` event that names a Deployment's rollout beside an incident of its subject."""

from exporter.config.promql import quote
from exporter.event_text import NewEvent
from exporter.init.grouping import Survey

GENERATION, REPLICAS = "kube_deployment_status_observed_generation", "kube_deployment_spec_replicas"


def event(survey: Survey) -> NewEvent | None:
    """None if there are no Deployments."""
    if not (grouping := survey.group([GENERATION], by=(), named_by=["deployment"])):
        return None

    def has_changed(metric: str) -> str:
        return grouping.fill(f"max by ($by) ({metric})\n    != max by ($by) ({metric} offset 5m)")

    labels = grouping.naming.labels
    # Scaling makes a new generation too.
    rollouts = f"{has_changed(GENERATION)}\n  unless {has_changed(REPLICAS)}"
    when = f'label_join(\n  {rollouts},\n  "subject", "/", {", ".join(map(quote, labels))})'
    if len(labels) > 2:  # A subject leaves out the places that a series lacks.
        when = f'label_replace({when}, "subject", "$1", "subject", "/+(.*)")'
    return NewEvent(f"rollout of {{{labels[-1]}}}", "change", when=when)
