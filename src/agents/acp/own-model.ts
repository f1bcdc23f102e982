/** The id that leaves the choice of model to the agent. */
export const OWN_MODEL = 'default';
