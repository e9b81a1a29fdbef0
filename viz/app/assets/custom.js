// Solara runs this before any widget. anywidget 0.11 gives a widget two seconds to load, and after
// that drops all its messages without a word, which on a slow machine left the settings deaf.
{
  const timeout = AbortSignal.timeout.bind(AbortSignal);
  AbortSignal.timeout = (milliseconds) => (milliseconds === 2000 ? new AbortController().signal : timeout(milliseconds));
}
