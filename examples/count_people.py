"""Detect and track the people in a video, and send their positions to streamseg.

docs/tutorial.md explains this program. It needs opencv-python, supervision and trackers, and
either streamseg or its small client.
"""

import argparse
import sys
import time
from itertools import count
from pathlib import Path

import cv2
import numpy as np
import supervision as sv
from trackers import ByteTrackTracker

try:
    import streamseg
except ModuleNotFoundError:
    import streamseg_client as streamseg

SMALLEST_PERSON = 0.001  # as a share of the picture's area
USUAL_FPS = 25  # for a source that does not give its own


def motion_detector():
    """Takes whatever moves for a person. It needs no weights, but the camera must be fixed."""
    subtractor = cv2.createBackgroundSubtractorMOG2()

    def detect(image):
        moving = np.uint8(subtractor.apply(image) == 255)  # shadows are 127
        moving = cv2.morphologyEx(moving, cv2.MORPH_OPEN, np.ones((3, 3)))  # drops specks
        moving = cv2.morphologyEx(moving, cv2.MORPH_CLOSE, np.ones((9, 3)))  # joins limbs
        blobs = cv2.connectedComponentsWithStats(moving)[2][1:]  # the first is the background
        people = blobs[blobs[:, cv2.CC_STAT_AREA] > SMALLEST_PERSON * moving.size]
        return sv.Detections(sv.xywh_to_xyxy(people[:, :4].astype(float)))

    return detect


def yolo_detector(weights):
    """Needs `pip install ultralytics`."""
    from ultralytics import YOLO

    model = YOLO(weights)

    def detect(image):
        (result,) = model.predict(image, classes=[0], verbose=False)  # class 0 is "person"
        return sv.Detections.from_ultralytics(result)

    return detect


def frames(video, fps, is_live):
    """Each picture, with the time in seconds at which it was filmed."""
    for number in count():
        found, image = video.read()
        if not found:
            return
        yield time.time() if is_live else number / fps, image


def main(source, camera, redis, save_frame):
    video = cv2.VideoCapture(source)
    if not video.isOpened():
        sys.exit("cannot open the video: check the file's name or the camera's address")
    fps = video.get(cv2.CAP_PROP_FPS) if video.get(cv2.CAP_PROP_FPS) > 0 else USUAL_FPS
    is_live = "://" in source

    detect = motion_detector()
    tracker = ByteTrackTracker(frame_rate=fps)
    with streamseg.Producer(camera, redis) as producer:
        for t, image in frames(video, fps, is_live):
            people = tracker.update(detect(image))
            producer.send(people, t=t)

            if save_frame:
                save_frame.write_bytes(cv2.imencode(".jpg", image)[1])
                save_frame = None
    print(f"sent {producer.sent_frames} frames, dropped {producer.dropped_frames}")
    if producer.dropped_frames:
        sys.exit("some frames did not reach Redis: is `streamseg run` going?")
    if is_live:
        sys.exit("the camera's stream has ended")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a video file, or an address such as rtsp://HOST/PATH")
    parser.add_argument("--camera", required=True, help="a name for this view")
    parser.add_argument("--redis", metavar="URL", help="default: that of `streamseg run`")
    parser.add_argument("--save-frame", type=Path, metavar="JPEG", help="save the first picture")
    try:
        main(**vars(parser.parse_args()))
    except (streamseg.StreamsegError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
