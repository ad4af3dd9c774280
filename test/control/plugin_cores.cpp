// The plugins' ROS-free cores behind a C interface, for test_plugin_cores.py.

#include "pkm/drive_client.hpp"
#include "pkm/follower.hpp"

#include <sstream>

namespace {
std::string failure;
std::vector<double> copied(const double * values, std::size_t n) { return {values, values + n}; }
}  // namespace

extern "C" {

void * follower_new(const char * path, int motors) { return new pkm::Follower(path, motors); }
void follower_delete(pkm::Follower * follower) { delete follower; }
int follower_activate(pkm::Follower * follower) { return follower->activate(); }
void follower_deactivate(pkm::Follower * follower) { follower->deactivate(); }

void follower_update(
  pkm::Follower * follower, double time, const double * position, const double * velocity) {
  const std::size_t n = follower->command().size();
  pkm::Reading reading(n);
  reading.time = time;
  reading.position = copied(position, n);
  reading.has_effort = false;
  reading.has_velocity = velocity != nullptr;
  if (velocity) reading.velocity = copied(velocity, n);
  follower->update(reading);
}

void follower_command(pkm::Follower * follower, double * effort) {
  std::copy(follower->command().begin(), follower->command().end(), effort);
}

const char * last_failure() { return failure.c_str(); }

void * client_new(const char * path, const char * motors) {
  std::vector<std::string> names;
  std::istringstream words(motors);
  for (std::string name; words >> name;) names.push_back(name);
  try {
    return new pkm::DriveClient(path, names);
  } catch (const std::exception & cause) {
    failure = cause.what();
    return nullptr;
  }
}

void client_delete(pkm::DriveClient * client) { delete client; }
int client_halt(pkm::DriveClient * client) { return client->halt(); }

int client_read(pkm::DriveClient * client, double * time_and_state) {
  const auto result = client->read();
  failure = client->fault();
  time_and_state[0] = client->time;
  std::copy(client->state.begin(), client->state.end(), time_and_state + 1);
  return static_cast<int>(result);
}

void client_write(pkm::DriveClient * client, const double * position, const double * effort) {
  const std::size_t n = client->state.size() / 3;
  client->write(copied(position, n), copied(effort, n));
}
}
