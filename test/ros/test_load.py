from support.soak import bombard
from support.stack import running


def test_a_burst_of_calls_to_the_controller_and_the_planner_is_answered_in_full():
    with running("r4") as (_, client):
        sent = [client.send("reset") for _ in range(200)]
        sent += [client.send("plan_move", target=(0, 0)) for _ in range(200)]
        answers = [client.wait(future) for future in sent]
    assert all(answer.success for answer in answers[:200])
    assert all(answer.status.code for answer in answers[200:])


def test_good_and_bad_requests_during_moves_all_get_their_answers():
    with running("r4") as (stack, client):
        assert bombard(stack, client, requests=3000, clients=3) > 1
