"""A trace as plain lists, to compare with what was written."""


def column(trace, index):
    return [value for batch in trace.batches() for value in batch[index].tolist()]


def times(trace):
    return column(trace, 0)


def labels(trace):
    return [trace.labels[rank - 1] for rank in column(trace, 2)]


def rows(trace):
    return list(zip(times(trace), column(trace, 1), labels(trace), column(trace, 3), strict=True))
