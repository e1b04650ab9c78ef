// The connection to the dashboard's server, which sends an update at least once a second.

const SILENCE_MS = 6000;
const RETRY_MS = 1000;

export function follow(onUpdate, onLost) {
  let source = null;
  let timer = null;

  function close() {
    clearTimeout(timer);
    source?.close();
  }

  // EventSource gives up after an HTTP error and never notices a dead network, so the retries are ours.
  function retry() {
    close();
    onLost();
    timer = setTimeout(open, RETRY_MS);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(retry, SILENCE_MS);
  }

  function open() {
    close();
    if (document.hidden) return; // A browser has only six connections for all its tabs on one server.
    source = new EventSource("updates");
    source.onerror = retry;
    source.onmessage = (message) => {
      expectMore();
      onUpdate(JSON.parse(message.data));
    };
    expectMore();
  }

  document.addEventListener("visibilitychange", open);
  open();
}
