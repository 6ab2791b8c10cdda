/** One time for a whole test file, so that equal ages fall in one hour. */
const NOW = Date.now();

/** Gives a key a past. Each of `hours` is `{ hoursAgo, valid, cost, ...refused }`, with a count for each reason. */
export function addHistory(service, { id }, hours) {
  return service.past.addHistory({ [id]: hours.map(({ hoursAgo, ...counts }) => ({ hoursAgo, counts })) }, NOW);
}
