from orlop.formulations.queue_time.inputs import read_inputs
from orlop.formulations.queue_time.snapshot import stage_data
from orlop.formulations.queue_time.spec import printed, spec
from orlop.formulations.queue_time.study import DATA


def case(name="HH", minutes=1000, **changes):
    return read_inputs([DATA, {"minutes": minutes, "seeds": 1, **changes}]).cases[name]


STAGES = case().stages


def compact(snapshot, stages=STAGES, **more):
    return spec.compile(stage_data(stages) | snapshot.compact_data(stages) | more)


def as_printed(snapshot, stages=STAGES, **more):
    return printed.compile(stage_data(stages) | snapshot.printed_data(stages) | more)
