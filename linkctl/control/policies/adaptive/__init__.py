"""The default controller: link adaptation on predicted CSI, with an outer loop that holds the error target.

policy.py runs these steps once a block:

    combining    average the reports of wavelengths that fade together
    history      keep the reports in a ring; `spot` does the same for a position sensor
    forecast     predict the SNR and its error variance, by the weighted least squares in `regression`
    tail         count how often the SNR falls far short of a prediction
    backoff      take a margin off the prediction where reports come from few pilots
    utility      find each mode's expected utility: its throughput, less the cost of errors and of an outage
    selection    pick each wavelength's mode. Where switching takes time, by `switch_cost` or `holding`
    silence      stop trusting the prediction when reports stop coming
    update       score earlier predictions and decisions against the reports that have since arrived
    errors       infer the errors made, from reports or delivery flags
    outer_loop   move the price of an error, a Lagrange multiplier, so that the target is met

The state is in NumPy records, which kernels change in place. Times are in blocks. "Tuned" marks a constant chosen on
trial runs, from a broad optimum.
"""
