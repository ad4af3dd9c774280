"""Pass from one move into the next by starting it before the first has ended."""

from .feed import play
from .motions import Motion
from .rate import Rate
from .timeline import Timeline

# The shares of the longest overlap that are tried.
_SHARES = (1.0, 0.7, 0.45, 0.25)
_FULL_RATE = Rate(0.0, 0.0, 1.0)


def longest_overlap(first: Motion, second: Motion, zone: float) -> float:
    """Return how long both can run at once, with the tool within `zone` of the corner."""
    if not (zone and len(first.distances) and len(second.distances)):
        return 0.0
    before, after = first.timeline.end, second.timeline.end
    inside = before - first.time_at(zone, False), second.time_at(zone, True)
    return min(*inside, before / 2, after / 2)


def best_slowing(first: Motion, second: Motion, zone: float) -> float:
    """Find by how much to slow two moves, so that the motors bear an overlap that pays for it.

    Round a corner, the one's braking and the other's start add up.
    """
    longest = longest_overlap(first, second, zone)
    if not longest or first.paced or second.paced:
        return 1.0
    end, both = first.timeline.end, first.timeline.end + second.timeline.end
    best, quickest = 1.0, both
    for share in _SHARES:
        start = end - share * longest
        played = play(first.timeline.then(second.timeline, start), _FULL_RATE, start, end)
        factor = max(1.0, 1.005 * played.effort_load**0.55, 1.005 * played.speed_load)
        if played.effort_load < float("inf") and factor * (both - share * longest) < quickest:
            best, quickest = factor, factor * (both - share * longest)
        if played.fits:
            break
    return best


def blended_start(timeline: Timeline, rate: Rate, motion: Motion, overlap: float) -> float:
    """Return the first time, within `overlap` of the timeline's end, that suits the motors."""
    for share in _SHARES if overlap > 0 else ():
        start = timeline.end - share * overlap
        if play(
            timeline.then(motion.timeline, start), rate, *rate.window(start, timeline.end)
        ).fits:
            return start
    return timeline.end
