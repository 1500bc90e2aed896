import pytest

POINT = [("1", 2, 3, 4)]


@pytest.mark.parametrize(
    "header",
    [
        "ID,T,X,Y",
        "Track ID,Time (s),X [px],Y [px]",
        "trackerId,@timestamp,posX,posY",
        "person_id,time_s,x_m,y_m",
        "object-id,seconds,center_x,center_y",
    ],
)
def test_usual_names(files, header):
    assert files.rows(f"{header}\n1,2,3,4\n") == POINT


def test_the_more_specific_name_wins(files):
    assert files.rows("id,track_id,t,frame,x,y,x_velocity\n99,1,2,50,3,4,0\n") == POINT


def test_a_frame_rate_chooses_frames_over_times(files):
    assert files.rows("id,t,frame,x,y\n1,99,50,3,4\n", fps=25) == POINT


def test_a_frame_rate_without_frames_is_not_ignored_in_silence(files):
    content = "id,t,x,y\n1,50,3,4\n"
    assert files.notes(content, fps=25)[0].startswith("--fps is unused")
    assert files.rows(content, fps=25, columns="frame=t") == POINT


@pytest.mark.parametrize("columns", ["y=Nord,id=besucher,t=Zeit,x=Ost", "id,t,_,x,y"])
def test_odd_names(files, columns):
    content = "Export\nBesucher;Zeit;Größe;Ost;Nord\n1;2;0;3;4\n"
    assert files.rows(content, columns=columns) == POINT
    assert "among 'Besucher', 'Zeit', 'Größe'" in files.refusal(content)


def test_given_columns_beat_the_header(files):
    assert files.rows("id,t,x,y\n1,2,4,3\n", columns="x=y,y=x") == POINT
    assert files.rows("id,t,x,y\n1,2,4,3\n", columns="id,t,y,x") == POINT


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("id,t,x,x,y", None, "several columns could be x"),
        ("id,t,x_m,x_px,y", None, "several columns could be x ('x_m', 'x_px')"),
        ("id,t,x_m,x_px,y,w,h", None, "several columns could be x"),
        ("id,t,x,y,z", "x=east", "no column is named 'east'"),
        ("id,t,x,y,z", "east=x", "give ROLE=NAME"),
        ("id,t,x,y,z", "id,t,x,y,_,_", "6 names for 5 columns"),
        ("id,t,x1,y1,x2", None, "no column for bottom"),
    ],
)
def test_refusals(files, header, columns, cause):
    assert cause in files.refusal(f"{header}\n1,2,3,4,5\n", columns=columns)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("xmin,ymin,xmax,ymax", "10,20,14,28"),
        ("bbox_left,bbox_top,bbox_w,bbox_h", "10,20,4,8"),
        ("cx,cy,w,h", "12,24,4,8"),
    ],
)
def test_boxes(files, names, cells):
    content = f"id,t,{names}\n1,0,{cells}\n"
    assert files.rows(content) == [("1", 0, 12, 28)]
    assert files.rows(content, anchor="centre") == [("1", 0, 12, 24)]


def test_x_and_y_with_a_size_must_be_explained(files):
    content = "id,t,x,y,w,h\n1,0,10,20,4,8\n"
    assert "a box's corner or its centre" in files.refusal(content)
    assert files.rows(content, columns="left=x,top=y") == [("1", 0, 12, 28)]
    assert files.rows(content, columns="cx=x,cy=y") == [("1", 0, 10, 24)]
    assert files.rows(content, columns="x=x,y=y") == [("1", 0, 10, 20)]
    assert "a box's corner or its centre" in files.refusal(content, columns="id,t,x,y,w,h")
