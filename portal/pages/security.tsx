/** An account's second factor, logins and history, for its user or for an admin. */
import type { VNode } from "preact";
import { shortName } from "../../client/people.js";
import { describeEvent } from "../../protocol/history.js";
import type { OwnResponse } from "../../protocol/own-operations.js";
import { type Frame, Layout } from "./layout.js";
import { Card, CurrentPassword, RemovableRow, Rows, Time } from "./parts.js";

interface Properties {
  frame: Frame;
  history: OwnResponse<"history">;
  /** The DN of whoever is looking at the page. */
  dn: string;
  /** This page's own path, under which its forms go. */
  path: string;
  isOwn: boolean;
}

function FactorCard({ frame, history: { factor }, dn, path, isOwn }: Properties): VNode {
  const form = (step: string, button: VNode): VNode => (
    <form class="narrow" method="post" action={frame.site.path(`${path}/${step}`)}>
      <CurrentPassword label="Your password" name="password" dn={dn} />
      {button}
    </form>
  );
  if (factor === undefined) {
    const lead = isOwn
      ? "With one, a stolen password is not enough to log in. You need an authenticator app."
      : "There is none.";
    return (
      <Card title="Second factor" lead={lead}>
        {isOwn && form("factor", <button>Set up a second factor</button>)}
      </Card>
    );
  }
  return (
    <Card title="Second factor">
      <p>
        It was set up on <Time iso={factor.enrolledAt} />, and {factor.recoveryCodesLeft} of its 10 recovery codes are
        left.
        {isOwn && " Where an app asks only for your password, type the code straight after it, or use an app password."}
      </p>
      {form("remove-factor", <button class="danger">Remove the second factor</button>)}
    </Card>
  );
}

export function SecurityPage(properties: Properties): VNode {
  const { frame, history, path, isOwn } = properties;
  const ending = { path: frame.site.path(`${path}/end-login`), verb: "End", name: "id" };
  const logins = history.logins.map(
    ({ id, browser = "An LDAP client", address, issuedAt, expiresAt, isCurrent, provider }) => (
      <RemovableRow title={isCurrent ? `${browser} (this login)` : browser} action={{ ...ending, value: id }}>
        <small>
          {provider && `With ${provider}. `}From {address} since <Time iso={issuedAt} />, until <Time iso={expiresAt} />
        </small>
      </RemovableRow>
    ),
  );
  const events = history.events.map((event) => (
    <li>
      <div>
        <bdi>{describeEvent({ ...event, by: event.by && shortName(event.by) })}</bdi>
        <small>
          <Time iso={event.at} /> · {[event.address, event.browser].filter(Boolean).join(" · ")}
        </small>
      </div>
    </li>
  ));
  const unrecorded = history.isRecorded ? undefined : "This server does not record logins and events.";
  return (
    <Layout
      frame={frame}
      title={isOwn ? "Security" : `Security of ${shortName(history.dn)}`}
      section={isOwn ? "/security" : "/users"}
    >
      {isOwn && (
        <p>
          <a href={frame.site.path("/password")}>Change your password</a> if you see anything here that was not you.
        </p>
      )}
      <FactorCard {...properties} />
      <Card title="Logins">
        <Rows rows={logins} none={unrecorded ?? "There are none."} />
      </Card>
      <Card title="The last 30 days">
        <Rows rows={events} none={unrecorded ?? "Nothing has happened."} />
      </Card>
    </Layout>
  );
}
