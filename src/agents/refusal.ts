/** For a CLI whose refusals carry no words: the reason goes to the model as a message. */
export function refusalMessage(title: string, reason: string): string {
  return `I refused this step, and it was not done: ${title}\nMy reason: ${reason}`;
}
