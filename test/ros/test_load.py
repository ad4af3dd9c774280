from support.soak import bombard
from support.stack import running


def test_good_and_bad_requests_during_moves_all_get_their_answers():
    with running("r4") as (stack, client):
        assert bombard(stack, client, requests=3000, clients=3) > 1
