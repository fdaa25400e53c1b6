from typing import NamedTuple
class Explanation(NamedTuple):
    reason: str
    conflict: list[str]
def whole_instance(instance):
    return Explanation("The applications cannot all be placed.", [a.name for a in instance.applications])
def explain(run):
    yield whole_instance(run.problem.instance)
