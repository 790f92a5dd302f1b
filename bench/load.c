// A closed-loop load for a memcached server, in C so that it leaves the cores to the servers.
// usage: load PORT get|set CONNECTIONS DEPTH KEYS_PER_GET VALUE_BYTES KEYS SECONDS [HOST]
// Keys follow Zipf 0.99. It checks each reply's length and ending, and prints keys a second.
#include <arpa/inet.h>
#include <math.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#define MAX_CONNECTIONS 256
#define BUFFER_BYTES (1 << 20)

static int is_set, depth, keys_per_get, value_bytes, keys;
static double *cumulative;
static char buffer[BUFFER_BYTES];

static void fail(const char *cause) {
  fprintf(stderr, "load: %s\n", cause);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static int draw_key(void) {
  double luck = drand48() * cumulative[keys - 1];
  int low = 0, high = keys - 1;
  while (low < high) {
    int middle = (low + high) / 2;
    if (cumulative[middle] < luck) low = middle + 1;
    else high = middle;
  }
  return low;
}

static void send_requests(int socket) {
  char *at = buffer;
  for (int request = 0; request < depth; request++) {
    at = stpcpy(at, is_set ? "set" : "get");
    for (int key = 0; key < keys_per_get; key++) at += sprintf(at, " %d:%06d", value_bytes, draw_key());
    if (is_set) {
      at += sprintf(at, " 0 0 %d\r\n", value_bytes);
      at = (char *)memset(at, 'v', value_bytes) + value_bytes;
    }
    at = stpcpy(at, "\r\n");
  }
  if (write(socket, buffer, at - buffer) != at - buffer) fail("a write was cut short");
}

int main(int count, char **words) {
  if (count != 9 && count != 10) fail("see the usage in its source");
  int connections = atoi(words[3]);
  is_set = strcmp(words[2], "set") == 0;
  depth = atoi(words[4]), keys_per_get = atoi(words[5]), value_bytes = atoi(words[6]), keys = atoi(words[7]);
  if (connections > MAX_CONNECTIONS || depth * (16L * keys_per_get + is_set * value_bytes + 32) > BUFFER_BYTES)
    fail("too many connections, or too long a request");
  cumulative = malloc(keys * sizeof *cumulative);
  for (int key = 0; key < keys; key++) cumulative[key] = (key ? cumulative[key - 1] : 0) + pow(key + 1, -0.99);
  srand48(getpid());

  long item_bytes = sprintf(buffer, "VALUE %d:000000 0 %d\r\n", value_bytes, value_bytes) + value_bytes + 2;
  long reply_bytes = depth * (is_set ? 8 : keys_per_get * item_bytes + 5);
  struct sockaddr_in server = {AF_INET, htons(atoi(words[1])), {inet_addr(count == 10 ? words[9] : "127.0.0.1")}, {0}};
  int poller = epoll_create1(0), sockets[MAX_CONNECTIONS], on = 1;
  long received[MAX_CONNECTIONS] = {0}, rounds = 0;
  for (int at = 0; at < connections; at++) {
    sockets[at] = socket(AF_INET, SOCK_STREAM, 0);
    if (connect(sockets[at], (struct sockaddr *)&server, sizeof server)) fail("cannot connect");
    setsockopt(sockets[at], IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    epoll_ctl(poller, EPOLL_CTL_ADD, sockets[at], &(struct epoll_event){EPOLLIN, {.u32 = at}});
  }

  double start = now(), end = start + atof(words[8]);
  for (int at = 0; at < connections; at++) send_requests(sockets[at]);
  // Each connection finishes its last round, so a reply that is too short cannot go unseen.
  for (int running = connections; running > 0;) {
    struct epoll_event events[MAX_CONNECTIONS];
    int ready = epoll_wait(poller, events, MAX_CONNECTIONS, 10000);
    if (ready == 0) fail("a reply is missing, or too short");
    for (int event = 0; event < ready; event++) {
      int at = events[event].data.u32;
      long bytes = read(sockets[at], buffer, BUFFER_BYTES);
      if (bytes <= 0) fail("the server closed the connection");
      if ((received[at] += bytes) < reply_bytes) continue;
      if (received[at] > reply_bytes || (bytes >= 3 && memcmp(buffer + bytes - 3, "D\r\n", 3))) fail("a wrong reply");
      received[at] = 0;
      rounds++;
      if (now() < end) send_requests(sockets[at]);
      else running--;
    }
  }
  printf("%.0f\n", rounds * depth * keys_per_get / (now() - start));
}
