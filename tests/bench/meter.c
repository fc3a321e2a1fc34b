/* A Modbus TCP server that costs little, so that it does not set the benchmark's pace.
 *
 * Usage: meter BUSES FAULTS_PER_MILLION
 *
 * Prints one loopback port for each bus. Every unit holds density (kg/m3) at register 0 and
 * temperature (degC) at 2, as big-endian floats. On standard input, "c" asks for the number of
 * samples served and of faults injected, "t" for the times of the latest replies, and "u" for each
 * unit's samples since the last "u", with the nanoseconds from their first to their last.
 */
#include <arpa/inet.h>
#include <math.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { REQUEST = 12, HEADER = 9, REGISTERS = 4, DESCRIPTORS = 4096, STAMPS = 1 << 14, UNITS = 16 };
enum fault { SILENCE, HANG_UP, EXCEPTION, WRONG_ID, GARBAGE, NOT_A_NUMBER, BUBBLES, NONE };

static struct peer {
    int listening, filled;
    uint8_t request[REQUEST];
} peers[DESCRIPTORS];
static struct run {
    long long count, first, last;
} runs[DESCRIPTORS * UNITS];
static long long samples, faults, stamps[STAMPS];
static long faults_per_million;
static int poller;

static void watch(int descriptor, int listening) {
    struct epoll_event event = {.events = EPOLLIN, .data.fd = descriptor};
    if (descriptor < 0 || descriptor >= DESCRIPTORS ||
        epoll_ctl(poller, EPOLL_CTL_ADD, descriptor, &event) != 0) {
        perror("meter");
        exit(1);
    }
    peers[descriptor] = (struct peer){.listening = listening};
}

static int listen_on_free_port(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    if (setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        bind(listener, (struct sockaddr *)&address, length) != 0 || listen(listener, 16) != 0 ||
        getsockname(listener, (struct sockaddr *)&address, &length) != 0) {
        perror("meter");
        exit(1);
    }
    watch(listener, 1);
    return ntohs(address.sin_port);
}

static uint32_t on_the_wire(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return htonl(bits);
}

/* Returns 0 to hang up. */
static int answer(int descriptor, const uint8_t *request) {
    int first = request[8] << 8 | request[9], count = request[10] << 8 | request[11];
    enum fault fault = lrand48() % 1000000 < faults_per_million ? lrand48() % NONE : NONE;
    faults += fault != NONE;
    if (fault == SILENCE || fault == HANG_UP) return fault == SILENCE;

    /* 40 % ethanol by mass, with noise. The temperature's last bits number the sample. */
    float density = fault == BUBBLES ? 915 : 935.145 + 0.04 * (drand48() - 0.5);
    uint32_t image[] = {on_the_wire(fault == NOT_A_NUMBER ? NAN : density),
                        on_the_wire(20 + samples % STAMPS / 262144.0)};
    uint8_t reply[HEADER + sizeof image];
    size_t length = HEADER;
    memcpy(reply, request, 8);
    if (fault == EXCEPTION || request[7] != 3 || first + count > REGISTERS) {
        reply[7] |= 0x80;
        reply[8] = fault == EXCEPTION ? 4 : 2;
    } else {
        reply[8] = 2 * count;
        memcpy(reply + HEADER, (uint8_t *)image + 2 * first, 2 * count);
        length += 2 * count;
    }
    reply[5] = length - 6;
    if (fault == WRONG_ID) reply[0] ^= 0x80;
    if (fault == GARBAGE) memset(reply, 0xA5, length);

    /* A client that reads the two values apart has still taken only one sample. */
    if (first == 0) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        struct run *run = &runs[descriptor * UNITS + request[6] % UNITS];
        run->last = stamps[samples++ % STAMPS] = now.tv_sec * 1000000000LL + now.tv_nsec;
        if (run->count++ == 0) run->first = run->last;
    }
    return send(descriptor, reply, length, MSG_NOSIGNAL | MSG_DONTWAIT) == (ssize_t)length;
}

static void serve(int descriptor) {
    struct peer *peer = &peers[descriptor];
    ssize_t length = read(descriptor, peer->request + peer->filled, REQUEST - peer->filled);
    if (length > 0 && (peer->filled += length) < REQUEST) return;
    peer->filled = 0;
    if (length <= 0 || !answer(descriptor, peer->request)) close(descriptor);
}

static void report(void) {
    char question;
    if (read(STDIN_FILENO, &question, 1) != 1) exit(0);
    if (question == 'c') printf("%lld %lld", samples, faults);
    for (int index = 0; question == 't' && index < STAMPS; index++) printf("%lld ", stamps[index]);
    for (int index = 0; question == 'u' && index < DESCRIPTORS * UNITS; index++) {
        struct run *run = &runs[index];
        if (run->count > 0) printf("%lld %lld ", run->count, run->last - run->first);
        run->count = 0;
    }
    puts("");
    fflush(stdout);
}

int main(int count, char **arguments) {
    if (count != 3) return 2;
    faults_per_million = atol(arguments[2]);
    poller = epoll_create1(0);
    watch(STDIN_FILENO, 0);
    for (int bus = atoi(arguments[1]); bus > 0; bus--) printf("%d ", listen_on_free_port());
    puts("");
    fflush(stdout);
    for (;;) {
        struct epoll_event events[128];
        int ready = epoll_wait(poller, events, 128, -1);
        for (int index = 0; index < ready; index++) {
            int descriptor = events[index].data.fd;
            if (descriptor == STDIN_FILENO) report();
            else if (peers[descriptor].listening) watch(accept(descriptor, NULL, NULL), 0);
            else serve(descriptor);
        }
    }
}
