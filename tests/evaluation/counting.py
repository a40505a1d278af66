"""The rules of docs/evaluation.md, one row at a time, to count against."""


def count(alarm, labels, invalid, grace=400):
    """False events, healthy rows, those of them in alarm, and the delay of each fault."""
    false_events = healthy = in_alarm = 0
    delays, label_before, began_at = [], 0, None
    last_fault = last_missing = -(10**9)
    was_alarm = is_false = False
    for row, (is_alarm, label, is_invalid) in enumerate(zip(alarm, labels, invalid, strict=True)):
        last_fault, last_missing = row if label > 0 else last_fault, row if is_invalid else last_missing
        is_healthy = label == 0 and row - last_fault > grace and row - last_missing > min(grace, 20)
        if is_alarm and not was_alarm:
            is_false = is_healthy
            false_events += is_false
        if label > 0 and label != label_before:
            delays.append(None)
            began_at = row
        if label > 0 and is_alarm and not is_false and delays[-1] is None:
            delays[-1] = row - began_at
        healthy += is_healthy
        in_alarm += is_healthy and is_alarm
        was_alarm, label_before = is_alarm, label if label >= 0 else label_before
    return false_events, healthy, in_alarm, delays


def counts_of(found):
    return found["false_events"], found["healthy_samples"], found["healthy_alarm_samples"], found["delays"]
