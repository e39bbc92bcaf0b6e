"""The sheet, as PDFium draws it and OpenCV's own detector reads it."""

import cv2
import numpy as np
import pypdfium2
import pytest

from rig.cli.tags import tags
from rig.errors import UsageError
from tests.rig.cli.calling import call

__all__ = ["call"]

PIXELS_A_MM = 4


def printed(path):
    """Each tag's side in mm, and each page's size and words."""
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11))
    sides, pages = {}, []
    for page in pypdfium2.PdfDocument(path):
        picture = page.render(scale=PIXELS_A_MM * 25.4 / 72, grayscale=True).to_numpy()
        outlines, ids, _ = detector.detectMarkers(np.ascontiguousarray(picture))
        for tag, outline in zip(np.ravel(ids), outlines, strict=True):
            top_left, top_right = outline.reshape(4, 2)[:2]
            sides[tag] = (top_right[0] - top_left[0] + 1) / PIXELS_A_MM
        pages.append(
            ([round(each * 25.4 / 72) for each in page.get_size()], page.get_textpage().get_text_range())
        )
    return sides, pages


def test_the_usual_tags_fit_one_page_at_true_size_with_their_uses(rig, call):
    assert call("tags", "--json")["tag_m"] == 0.04
    sides, ((size, words),) = printed(rig.home / "tags.pdf")
    assert sides == pytest.approx(dict.fromkeys(range(7), 40), abs=0.5)
    assert size == [210, 297]
    assert all(each in words for each in ("The joint, or the robot", "The reference", "tag_m = 0.04"))


def test_the_largest_tags_take_a_page_each(tmp_path):
    tags([586, 2], tmp_path / "big.pdf", 150, "Letter")
    sides, pages = printed(tmp_path / "big.pdf")
    assert sides == pytest.approx({586: 150, 2: 150}, abs=0.5)
    assert [size for size, _ in pages] == [[216, 279]] * 2


@pytest.mark.parametrize(
    ("name", "size_mm", "paper", "words"),
    [
        ("rig.toml", 40, "a4", "End the name in .pdf"),
        ("t.pdf", 0.04, "a4", "from 8 to 150"),
        ("t.pdf", 40, "b5", "Unknown paper"),
        ("absent/t.pdf", 40, "a4", "cannot be written"),
    ],
)
def test_a_mistake_writes_nothing(tmp_path, name, size_mm, paper, words):
    with pytest.raises(UsageError, match=words):
        tags(None, tmp_path / name, size_mm, paper)
    assert not list(tmp_path.iterdir())
