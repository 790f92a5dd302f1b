// Sends a switch reads that it can answer, a batch at a time, and prints how many it answered.
// usage: hits HOST PORT BATCH SECONDS < REQUESTS
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>

#define REQUEST_BYTES 40
#define MAX_BATCH 64
#define FLAGS_AT 5
#define FROM_SWITCH 1

static char requests[1 << 16][REQUEST_BYTES], replies[MAX_BATCH][1472];
static struct mmsghdr sent[MAX_BATCH], received[MAX_BATCH];
static struct iovec sent_bytes[MAX_BATCH], received_bytes[MAX_BATCH];

static void fail(const char *cause) {
  fprintf(stderr, "hits: %s\n", cause);
  exit(1);
}

int main(int count, char **words) {
  if (count != 5 || atoi(words[3]) > MAX_BATCH) fail("see the usage in its source");
  int batch = atoi(words[3]), keys = fread(requests, REQUEST_BYTES, 1 << 16, stdin);
  int link = socket(AF_INET, SOCK_DGRAM, 0);
  struct sockaddr_in server = {AF_INET, htons(atoi(words[2])), {inet_addr(words[1])}, {0}};
  if (connect(link, (struct sockaddr *)&server, sizeof server)) fail("cannot connect");
  setsockopt(link, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){10, 0}, sizeof(struct timeval));
  for (int at = 0; at < batch; at++) {
    received_bytes[at] = (struct iovec){replies[at], sizeof replies[at]};
    sent[at].msg_hdr = (struct msghdr){.msg_iov = sent_bytes + at, .msg_iovlen = 1};
    received[at].msg_hdr = (struct msghdr){.msg_iov = received_bytes + at, .msg_iovlen = 1};
  }
  long hits = 0;
  for (time_t end = time(NULL) + atoi(words[4]); time(NULL) < end; hits += batch) {
    for (int at = 0; at < batch; at++) sent_bytes[at] = (struct iovec){requests[random() % keys], REQUEST_BYTES};
    if (sendmmsg(link, sent, batch, 0) != batch || recvmmsg(link, received, batch, 0, NULL) != batch)
      fail("a reply is missing");
    for (int at = 0; at < batch; at++)
      if (!(replies[at][FLAGS_AT] & FROM_SWITCH)) fail("a read missed");
  }
  printf("%ld\n", hits);
}
