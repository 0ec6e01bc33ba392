/** GeneralizedTime (RFC 4517 section 3.3.13), to and from milliseconds since the epoch. */

const FORM =
  /^(\d{4})(\d\d)(\d\d)(\d\d)(?:([0-5]\d)([0-5]\d|60)?)?(?:[.,](\d+))?(?:Z|([+-])([01]\d|2[0-3])([0-5]\d)?)$/;

export function parseGeneralizedTime(text: string | undefined): number | undefined {
  const match = text === undefined ? null : FORM.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, fraction = "0", sign, zoneHours = 0, zoneMinutes = 0] = match;
  const start = new Date(`${year}-${month}-${day}T${hour}:00:00Z`);
  if (start.getUTCDate() !== Number(day)) return undefined;
  const fractionUnit = second ? 1 : minute ? 60 : 3600;
  const zone = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 3600 + Number(zoneMinutes) * 60);
  const seconds = Number(minute ?? 0) * 60 + Number(second ?? 0) + Number(`0.${fraction}`) * fractionUnit - zone;
  return start.getTime() + Math.round(seconds * 1000);
}

export function formatGeneralizedTime(milliseconds: number, withFraction = false): string {
  return new Date(milliseconds).toISOString().replace(withFraction ? /[-:T]/g : /[-:T]|\.\d+/g, "");
}
