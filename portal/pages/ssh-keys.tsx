import type { VNode } from "preact";
import type { StoredKey } from "../services/ssh-keys.js";
import { type Frame, Layout, Offer } from "./layout.js";
import { Card, RemovableRow, Rows } from "./parts.js";

/** The box is always empty: what was refused may have been a private key. */
export function SshKeysPage({ frame, keys }: { frame: Frame; keys: StoredKey[] }): VNode {
  const removal = { path: frame.site.path("/ssh-keys/remove"), verb: "Remove", name: "id" };
  const rows = keys.map(({ id, type, comment, fingerprint, line }) => (
    <RemovableRow title={comment || "No comment"} action={{ ...removal, value: id }}>
      <small>{type}</small>
      <code>{fingerprint ?? line.slice(0, 60)}</code>
    </RemovableRow>
  ));
  return (
    <Layout
      frame={frame}
      title="SSH keys"
      lead="Servers that use this directory accept these keys for you."
      section="/ssh-keys"
    >
      <Card title="Your keys">
        <Rows rows={rows} none="You have no keys yet." />
      </Card>
      <Card title="Add a key">
        <Offer frame={frame} task="keepSshKeys">
          <form method="post" action={frame.site.path("/ssh-keys")}>
            <div class="field">
              <label for="key">Public key</label>
              <textarea
                id="key"
                name="key"
                class="code"
                rows={4}
                required
                spellcheck={false}
                autocomplete="off"
                aria-describedby="key-hint"
              />
              <small id="key-hint">
                Paste a .pub file, such as ~/.ssh/id_ed25519.pub, or a public key saved by PuTTY.
              </small>
            </div>
            <button>Add key</button>
          </form>
        </Offer>
      </Card>
    </Layout>
  );
}
