from carapp.widgets import frame
from carapp.widgets.planning import resampling, sample_size

work = frame.start(
    "Planning", "Find how many patients the next trial needs, and what adjustment saves."
)
parts = {
    "Sample size and power": lambda: sample_size.size_and_power(work),
    "Resampling study": lambda: resampling.study(work),
}
frame.lazy_tabs(parts, key="planning part")
frame.next_step("Simulation", "Next: see the estimators in simulated trials")
