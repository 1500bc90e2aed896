import pytest

REGION = "0 -1 DontCare -1 -1 -10 5 5 9 9 -1000 -1000 -1000 -10 -1 -1 -1"
OBJECTS = [
    "0 0 Van 0 1 -1.79 290.5 160.25 450.5 292.5 2.0 1.8 4.4 -4.5 1.8 13.4 -2.1",
    "5 1 Person_sitting 1 0 2.5 1100 166 1200 323 1.7 0.7 0.9 6.3 1.6 8.4 -1.9",
]


def kitti(score=""):
    return "".join(f"{line}{score}\n" for line in (REGION, *OBJECTS))


@pytest.mark.parametrize("score", ["", " 0.93", " "])
def test_labels_and_results(files, score):
    assert files.rows(kitti(score), fps=10) == [("0", 0, 370.5, 292.5), ("1", 0.5, 1150, 323)]
    assert files.classes(kitti(score), fps=10) == ["Van", "Person_sitting"]
    assert files.notes(kitti(score), fps=10) == ["skipped 1 row marked to be ignored (line 1)"]


def test_a_file_with_no_objects_draws_no_doubt_of_its_columns(files):
    assert "no tracked point (skipped 1 row marked to be" in files.refusal(REGION, fps=10)


def test_the_rate_is_asked_for(files):
    assert files.refusal(kitti()).endswith("give it with --fps")


def test_rows_of_another_width_need_the_format(files):
    content = kitti(" 0.9 7")
    assert "no header names its 19 columns" in files.refusal(content, fps=10)
    assert files.rows(content, fps=10, format="kitti") == files.rows(kitti(), fps=10)
    assert "17 fields, not 4" in files.refusal("0 1 2 3\n", format="kitti")


@pytest.mark.parametrize("content", [kitti(" 0.9 7"), "0 7 1.5 2\n1 7 1.6 2.1\n2 7 1.7 2.2\n"])
def test_no_order_of_columns_is_suggested_for_an_unknown_table(files, content):
    advice = files.refusal(content).partition(" columns; ")[2]
    assert advice == files.refusal("9,4,1\n3,8,8\n").partition(" columns; ")[2]
    assert "--columns (id; t, or frame with --fps; x and y" in advice


def test_given_columns_read_the_place_on_the_ground(files):
    columns = "frame,id,class," + "_," * 10 + "x,_,y"
    assert files.rows(kitti(), fps=10, columns=columns)[0] == ("0", 0, -4.5, 13.4)
