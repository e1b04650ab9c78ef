"""The shortest way between two points of the time-position plane, past posts on either side.

It turns back as seldom as any way can and is nowhere steeper than it has to be. It bends only at posts, so it
needs no rounding. Hence if a hoist can make the trip at all, it can do so along this string.
"""

from controller.scheduling.jit.kernels import Ints, allocating_inner, inner

Point = tuple[int, int]  # Time and position.

# Rows of (time_ms, position_mm, side) in time order. The way passes at or above a post whose side is BELOW.
Posts = Ints
BELOW, ABOVE = -1, 1


@allocating_inner
def taut_string(start: Point, end: Point, posts: Posts) -> list[Point]:
    """The corners of the string, both ends included. Every post lies strictly between the ends in time."""
    corners = [start]
    first = 0
    while True:
        bend = _next_bend(corners[-1], end, posts, first)
        if bend < 0:
            corners.append(end)
            return corners
        corners.append((posts[bend, 0], posts[bend, 1]))
        first = bend + 1


@inner
def resting_mm(position_mm: int, posts: Posts) -> int:
    """Where a hoist ends up if it moves only as far as each post pushes it."""
    for post in range(len(posts)):
        if (position_mm - posts[post, 1]) * posts[post, 2] > 0:
            position_mm = posts[post, 1]
    return position_mm


@inner
def _next_bend(anchor: Point, end: Point, posts: Posts, first: int) -> int:
    """Narrow the fan of straight lines from the anchor until it closes. Gives -1 if it reaches the end."""
    floor, ceiling = -1, -1
    for post in range(first, len(posts) + 1):
        if post < len(posts):
            point, side = (posts[post, 0], posts[post, 1]), posts[post, 2]
        else:
            point, side = end, 0
        if point[0] == anchor[0]:
            continue
        over_floor = 1 if floor < 0 else _height_over(anchor, posts, floor, point)
        over_ceiling = -1 if ceiling < 0 else _height_over(anchor, posts, ceiling, point)
        if side != ABOVE and over_ceiling > 0:
            return ceiling
        if side != BELOW and over_floor < 0:
            return floor
        if side == BELOW and over_floor >= 0:
            floor = post
        if side == ABOVE and over_ceiling <= 0:
            ceiling = post
    return -1


@inner
def _height_over(anchor: Point, posts: Posts, post: int, point: Point) -> int:
    """Positive if the point lies above the line from the anchor through the post."""
    post_ms, post_mm = int(posts[post, 0]) - anchor[0], int(posts[post, 1]) - anchor[1]
    return (point[1] - anchor[1]) * post_ms - post_mm * (point[0] - anchor[0])
