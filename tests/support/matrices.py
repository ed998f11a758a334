import numpy as np


def alist(matrix, padded=True, reduced=False):
    def lists(rows):
        found = [list(np.flatnonzero(row) + 1) for row in rows]
        return [row + [0] * (max(map(len, found)) - len(row)) * padded for row in found]

    down, across = matrix.sum(axis=0).astype(int), matrix.sum(axis=1).astype(int)
    rest = lists(matrix.T) if reduced else [down, across, *lists(matrix.T), *lists(matrix)]
    lines = [matrix.shape[::-1], (down.max(), across.max()), *rest]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def ccsds():
    """The (128,64) telecommand code, from the shifts of its 16 × 16 blocks."""
    shifts = [
        [[0, 7], [2], [14], [6], [], [0], [13], [0]],
        [[6], [0, 15], [0], [1], [0], [], [0], [7]],
        [[4], [1], [0, 15], [14], [11], [0], [], [3]],
        [[0], [1], [9], [0, 13], [14], [1], [0], []],
    ]
    return np.block(
        [
            [sum((np.roll(np.eye(16), s, 1) for s in block), np.zeros((16, 16))) for block in row]
            for row in shifts
        ]
    )
