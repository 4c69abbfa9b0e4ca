#include "support/server.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    server *s;
    int socket;
    pthread_t thread;
} client;

void pause_s(double seconds) {
    nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * fmod(seconds, 1))}, NULL);
}

static void *serve_client(void *user) {
    const client *c = user;
    server *s = c->s;
    char request[8192] = "";
    size_t size = 0;
    for (ssize_t added = 1; added > 0 && !strstr(request, "\r\n\r\n"); size += (size_t)added) {
        added = recv(c->socket, request + size, sizeof request - 1 - size, 0);
    }
    char *target = request + strcspn(request, "/");
    target[strcspn(target, " ")] = '\0';
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    pthread_mutex_lock(&s->mutex);
    int number = s->requests++;
    snprintf(s->targets[number], TARGET_SIZE, "%.*s", TARGET_SIZE - 1, target);
    s->times_s[number] = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
    s->most_open = ++s->open > s->most_open ? s->open : s->most_open;
    pthread_mutex_unlock(&s->mutex);
    s->respond(s, c->socket, target, number);
    pthread_mutex_lock(&s->mutex);
    s->open--;
    pthread_mutex_unlock(&s->mutex);
    close(c->socket);
    return NULL;
}

static void *accept_clients(void *user) {
    server *s = user;
    client clients[MOST_REQUESTS];
    int count = 0;
    for (int socket; count < MOST_REQUESTS && (socket = accept(s->listener, NULL, NULL)) >= 0;
         count++) {
        clients[count] = (client){s, socket};
        pthread_create(&clients[count].thread, NULL, serve_client, &clients[count]);
    }
    while (count > 0) {
        pthread_join(clients[--count].thread, NULL);
    }
    return NULL;
}

server *start_server(responder *respond) {
    /* A proxy in the environment would take the requests off this machine. */
    setenv("no_proxy", "*", 1);
    server *s = kept_memory(1, sizeof *s);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    s->respond = respond;
    s->listener = socket(AF_INET, SOCK_STREAM, 0);
    require(bind(s->listener, (struct sockaddr *)&address, size) == 0 &&
            listen(s->listener, 16) == 0 &&
            getsockname(s->listener, (struct sockaddr *)&address, &size) == 0);
    snprintf(s->url, sizeof s->url, "http://127.0.0.1:%d", ntohs(address.sin_port));
    pthread_mutex_init(&s->mutex, NULL);
    require(pthread_create(&s->thread, NULL, accept_clients, s) == 0);
    return s;
}

void stop_server(server *s) {
    shutdown(s->listener, SHUT_RDWR);
    pthread_join(s->thread, NULL);
    close(s->listener);
}

int count_requests(server *s, const char *part) {
    int count = 0;
    pthread_mutex_lock(&s->mutex);
    for (int i = 0; i < s->requests; i++) {
        count += strstr(s->targets[i], part) != NULL;
    }
    pthread_mutex_unlock(&s->mutex);
    return count;
}

void send_reply(int socket, int status, const char *headers, const void *body, size_t size,
                long stated) {
    char head[2048];
    char length[48] = "";
    if (stated >= 0) {
        snprintf(length, sizeof length, "Content-Length: %ld\r\n", stated);
    }
    int used = snprintf(head, sizeof head, "HTTP/1.1 %d X\r\nConnection: close\r\n%s%s\r\n", status,
                        length, headers);
    send(socket, head, (size_t)used, MSG_NOSIGNAL);
    send(socket, body, size, MSG_NOSIGNAL);
}

void send_text(int socket, int status, const char *headers, const char *text) {
    send_reply(socket, status, headers, text, strlen(text), (long)strlen(text));
}
