"""What the page says of a learner, in a real browser."""

from playwright.sync_api import expect

from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import LearnerLeases, publish_learned, read_basis
from tests.support.web import serving

HALL = CameraKeys("hall")


def test_from_no_model_to_the_live_view(page, redis_url, client, model):
    learner, title, bar = LearnerLeases(client), page.locator("#learning h2"), "#learning progress"

    def learn(stage, trips, message, lease_s=600):
        progress = {"stage": stage, "trips": trips, "needed": 300, "message": message}
        learner.hold({"hall": progress}, lease_s)

    client.xadd(HALL.points, {"id": 1, "x": 0, "y": 0})
    with serving(redis_url) as http:
        page.goto(str(http.base_url))
        expect(title).to_have_text("This camera has no model")

        link = page.get_by_role("link", name="Draw lines and zones")
        expect(link).to_have_attribute("href", "edit?camera=hall")

        client.xadd(HALL.points, {"id": 1, "x": 0, "y": 0})
        learn("collecting", 40, "learning a model: 40 of 300 trips; <b>")
        expect(page.get_by_text("Learning a model: 40 of 300 trips; <b>")).to_be_visible()
        expect(page.locator(bar)).to_have_js_property("position", 40 / 300)
        expect(page.locator("#verdict")).to_have_text("Learning")
        expect(page.locator("#notice")).to_be_hidden()

        publish_learned(client, HALL, model, read_basis(client, HALL), early_trips=40)
        expect(page.get_by_text("learned from only 40 trips")).to_be_visible()
        expect(page.locator("#live")).to_be_visible()

        publish_learned(client, HALL, model, read_basis(client, HALL))
        learn("training", 300, "training on 300 trips")
        expect(title).to_have_text("Learning a new model")
        expect(page.locator(bar)).to_have_js_property("position", -1)

        learn("training", 300, "", lease_s=0)
        expect(title).to_be_hidden()
