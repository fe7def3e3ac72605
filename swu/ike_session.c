#include "swu/ike_session.h"

/* An old SA outlasts its Delete, for packets that were overtaken and for repeated requests. */
#define OLD_SA_MS 120000

void ike_session_clear(struct ike_session *s)
{
	ike_sa_clear(&s->sa);
	ike_sa_clear(&s->old_sa);
	dh_free(&s->dh);
	crypto_wipe(s, sizeof(*s));
}

struct ike_sa *ike_session_find(struct ike_session *s, const struct ike_message *wire)
{
	if (ike_sa_owns(&s->sa, wire))
		return &s->sa;
	return ike_sa_owns(&s->old_sa, wire) ? &s->old_sa : NULL;
}

void ike_session_retire_sa(struct ike_session *s, uint64_t now)
{
	ike_sa_clear(&s->old_sa);
	s->old_sa = s->sa;
	s->old_sa.waiting = false;
	s->old_sa_until = now + OLD_SA_MS;
	s->sa = (struct ike_sa){ .path = &s->path };
}

void ike_session_retire_child(struct ike_session *s, uint64_t now, bool by_peer)
{
	s->old_child = s->child;
	s->old_child_until = now + OLD_SA_MS;
	s->sends_on_old_child = by_peer;
}

void ike_session_tick(struct ike_session *s, uint64_t now)
{
	ike_sa_tick(&s->old_sa, now);
	if (s->old_sa.path && now >= s->old_sa_until)
		ike_sa_clear(&s->old_sa);
	if (s->old_child.spi_in && now >= s->old_child_until) {
		crypto_wipe(&s->old_child, sizeof(s->old_child));
		s->sends_on_old_child = false;
	}
}

uint64_t ike_session_deadline(const struct ike_session *s)
{
	uint64_t deadline = s->old_child.spi_in ? s->old_child_until : NEVER;

	if (s->old_sa.path)
		deadline = MIN(deadline, MIN(s->old_sa_until, ike_sa_deadline(&s->old_sa)));
	return deadline;
}

static bool answer_delete(const struct child_sa *child, const struct ike_message *request,
			  struct ike_writer *w)
{
	if (!child->spi_in || !ike_deletes(request, PROTOCOL_ESP, child->spi_out))
		return false;
	ike_put_delete(w, PROTOCOL_ESP, child->spi_in);
	return true;
}

bool ike_session_answer_deletes(struct ike_session *s, const struct ike_message *request,
				struct ike_writer *w)
{
	if (answer_delete(&s->old_child, request, w))
		s->sends_on_old_child = false;
	return answer_delete(&s->child, request, w);
}

bool ike_session_send_packet(struct ike_session *s, struct str packet)
{
	uint8_t esp[TUNNEL_MTU + CHILD_OVERHEAD_MAX];
	size_t len = 0;

	if (packet.len <= TUNNEL_MTU)
		len = child_seal(s->sends_on_old_child ? &s->old_child : &s->child, packet, esp);
	if (len > 0)
		s->path.send(s->path.ctx, &s->path, str_bytes(esp, len));
	return len > 0;
}

bool ike_path_carries_esp(const struct ike_path *path, struct str datagram)
{
	return ike_path_floated(path) && datagram.len >= ESP_HEADER_LEN &&
	       octets_at(datagram, 0, IKE_MARKER_LEN) != 0;
}

bool ike_session_open_packet(struct ike_session *s, uint8_t *esp, size_t len, struct str *packet,
			     enum sa_drop *why)
{
	struct child_sa *child = esp_spi(esp) == s->child.spi_in ? &s->child : &s->old_child;

	*why = SA_DROP_WRONG_SA;
	if (esp_spi(esp) != child->spi_in || !child_open(child, esp, len, packet, why))
		return false;
	if (child == &s->child)
		s->sends_on_old_child = false;
	return true;
}
