#include "tools/report/chart.h"

#include "tools/report/markup.h"

/* The plot, in the units of the view box. */
#define LEFT 76.0
#define RIGHT 1130.0
#define TOP 14.0
#define BOTTOM 224.0

struct axis {
	double step, end;
};

struct plot {
	const struct chart *chart;
	struct axis x, y;
};

/* Ticks at 1, 2 or 5 times a power of ten. */
static struct axis axis_for(double top, unsigned ticks_most)
{
	static const double factors[] = { 2, 2.5, 2 };
	struct axis axis = { .step = 0.001 };

	for (size_t i = 0; axis.step * ticks_most < top; i++)
		axis.step *= factors[i % COUNT_OF(factors)];
	do
		axis.end += axis.step;
	while (axis.end < top);
	return axis;
}

static double seconds_at(const struct chart *c, size_t index)
{
	return MAX(0, c->start_s + c->interval_s * (double)index);
}

static double x_of(const struct plot *p, double seconds)
{
	return LEFT + (RIGHT - LEFT) * seconds / p->x.end;
}

static double y_of(const struct plot *p, double value)
{
	return BOTTOM - (BOTTOM - TOP) * value / p->y.end;
}

static struct plot scale(const struct chart *c)
{
	double top = c->least_top, end = seconds_at(c, c->intervals);

	for (const struct curve *curve = c->curves; curve < c->curves + c->curve_count; curve++) {
		for (size_t i = 0; i < c->intervals; i++)
			top = MAX(top, curve->value(c->data, i, curve->series));
	}

	struct plot p = { c, axis_for(end, 12), axis_for(top, 5) };

	p.x.end = MAX(end, p.x.step);
	return p;
}

static void put_axes(struct buf *b, const struct plot *p)
{
	for (unsigned i = 0; i * p->y.step < p->y.end + p->y.step / 2; i++) {
		double value = i * p->y.step, y = y_of(p, value);

		buf_printf(b,
			   "<path class=\"grid\" d=\"M%.0f %.1fH%.0f\"/>"
			   "<text class=\"y\" x=\"%.0f\" y=\"%.1f\">%.10g</text>\n",
			   LEFT, y, RIGHT, LEFT - 8, y + 4, value);
	}
	for (unsigned i = 0; i * p->x.step <= p->x.end; i++) {
		double seconds = i * p->x.step, x = x_of(p, seconds);

		buf_printf(b,
			   "<path class=\"grid\" d=\"M%.1f %.0fv6\"/>"
			   "<text x=\"%.1f\" y=\"%.0f\">%.10g s</text>\n",
			   x, BOTTOM, x, BOTTOM + 22, seconds);
	}
}

/* Steps, since each value holds for a whole interval. */
static void put_curve(struct buf *b, const struct plot *p, const struct curve *curve)
{
	const struct chart *c = p->chart;
	bool joined = false;

	markup(b, "<path class=\"curve %s\" d=\"", curve->style);
	for (size_t i = 0; i < c->intervals; i++) {
		double value = curve->value(c->data, i, curve->series);

		if (value >= 0)
			markup(b, "%s%.1f %.1fH%.1f", joined ? "L" : "M", x_of(p, seconds_at(c, i)),
			       y_of(p, value), x_of(p, seconds_at(c, i + 1)));
		joined = value >= 0;
	}
	markup(b, "\"/>\n");
}

void chart_put(struct buf *b, const struct chart *c)
{
	struct plot plot = scale(c);

	markup(b, "<section class=\"card\"><header><h2>%s</h2>", c->title);
	for (size_t i = 0; i < c->curve_count; i++)
		markup(b, "<span class=\"tag %s\">%s</span>", c->curves[i].style,
		       c->curves[i].label);
	markup(b,
	       "<p class=\"dim\">%s, in intervals of %.0f&nbsp;ms</p></header>\n"
	       "<svg class=\"chart\" viewBox=\"0 0 1170 264\" role=\"img\" "
	       "aria-label=\"%s over time\">\n",
	       c->unit, c->interval_s * 1e3, c->title);
	put_axes(b, &plot);
	for (size_t i = 0; i < c->curve_count; i++)
		put_curve(b, &plot, &c->curves[i]);
	markup(b, "</svg></section>\n");
}
